"""Sending bids from the pages: by form, by file or by copying a day, and cancelling one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial, wraps
from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from participants.bids import copying, listing, parsing, submitting
from participants.bids.bid import STANDING
from participants.bids.views import editing, replacing
from participants.bids.views.forms import SUBJECT, BidForm, CopyForm
from participants.bids.views.reading import chosen_day, draw_bid, sending_context
from participants.core import pages, senders, submissions
from participants.core.forms import FileForm, RuleForm
from participants.core.messages import Outcome
from participants.core.senders import Sender
from publishing.access.viewers import viewer_of
from publishing.declare.viewers import Viewer
from publishing.support.faults import Refused
from publishing.web.forms import once
from publishing.web.pages import page

SENT = "participants/bids/sent.html"
NOT_CHECKED = "this rule was not checked"


class Unconfirmed(Exception):
    """The sender has not yet agreed to what the bids would replace."""


def sending(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Calls `view(request, context)` for a caller that may send.

    The view puts the form that it reads under "sent". If the bids are refused or need confirming, that form says so.
    """

    @require_POST
    @page
    @wraps(view)
    def respond(request: HttpRequest, viewer: Viewer, **route: Any) -> HttpResponseBase:
        chosen = {name: request.POST.get(name, "") for name in ("sc", "market")}
        may_send = senders.require_right(request)
        context = sending_context(chosen_day(request), may_send, None, **chosen)
        try:
            return view(request, context, **route)
        except Unconfirmed:
            return render(request, SENT, context | {"is_asking": True}, status=HTTPStatus.CONFLICT)
        except pages.REFUSALS as error:
            context["sent"].refuse(error)
            return _not_sent(request, context, pages.status_of(error))

    return respond


def _submit(
    form: RuleForm, sender: Sender, items: Sequence[object], arrived_at: datetime, /, *, dry_run: bool = False
) -> list[Outcome]:
    """A check tells what would be replaced too, so that it can be agreed to before sending."""
    # Whoever types a resource's bid means to replace the old one. A file or a copy may reach further than was meant.
    only_removals = isinstance(form, BidForm)
    consequences = replacing.consequences(sender.viewer, sender.sc, items, arrived_at, only_removals=only_removals)
    if not form.confirm(consequences) and not dry_run:
        raise Unconfirmed
    outcomes = submitting.submit(sender, items, arrived_at, dry_run=dry_run)
    if not dry_run or not any(outcome.status in STANDING for outcome in outcomes):
        form.consequences = ()
    return outcomes


@sending
def send(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    form = context["form"] = context["sent"] = BidForm(request.POST, context["day"], context["may_send"])
    if "add" in request.POST:
        return render(request, SENT, context | {"form": form.with_another_block(), "is_editing": True})
    if not form.is_valid():
        return _not_sent(request, context)

    dry_run = "dry_run" in request.POST
    with submissions.admitted(request, form.cleaned_data["sc"]) as (sender, arrived_at):
        stands = editing.standing(sender.viewer, form.day, **form.subject())
        form.describe(stands)
        if "fill" in request.POST:
            return _filled(request, context, form, stands)
        bids = editing.with_the_rest(form.as_bid(), stands if form.cleaned_data["keep"] else [])
        if not bids[0].parts:
            form.add_error("curve", "Give an energy curve, or a self-schedule.")
            return _not_sent(request, context)
        outcomes = _submit(form, sender, list(map(parsing.to_json, bids)), arrived_at, dry_run=dry_run)

    failed = [outcome for outcome in outcomes if outcome.status not in STANDING]
    if not dry_run and not failed:
        return redirect(pages.address(request, "bid", outcomes[0].id))
    form.reject(message for each in failed for message in each.messages if NOT_CHECKED not in message.text.lower())
    result = pages.address(request, "bids", date=form.day, edit=failed[0].id if failed else None)
    return _outcomes(request, context, outcomes, dry_run=dry_run, result=result)


def _filled(request: HttpRequest, context: dict[str, Any], form: BidForm, stands: Sequence[Any]) -> HttpResponse:
    """What was typed stays, and the other hours are filled in as they stand."""
    if not stands:
        form.add_error("name", "No bid that can still be changed stands for it in this market.")
        return render(request, SENT, context | {"is_editing": True})
    chosen = {name: form.cleaned_data[name] for name in (*SUBJECT, "keep")}
    filled = BidForm.showing(editing.offers_in(stands) | form.offers(), form.day, form.scs, **chosen)
    filled.describe(stands)
    return render(request, SENT, context | {"form": filled, "is_editing": True})


@sending
def upload(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    form = context["file_form"] = context["sent"] = FileForm(request.POST, request.FILES, context["may_send"])
    if not form.is_valid():
        return _not_sent(request, context)
    receipt = replace(submitting.SENDING, handle=partial(_submit, form)).take(request, also=pages.FILE_OPTIONS)
    return _outcomes(request, context | {"warnings": receipt.warnings}, receipt.outcomes, dry_run=receipt.dry_run)


@sending
def copy(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    form = context["copy_form"] = context["sent"] = CopyForm(request.POST, context["may_send"])
    if not form.is_valid():
        return _not_sent(request, context)
    given, dry_run = form.cleaned_data, "dry_run" in request.POST
    with submissions.admitted(request, given["sc"]) as (sender, arrived_at):
        try:
            items = copying.items(sender.sc, given["market"], given["from_date"], context["day"])
        except Refused as refusal:
            form.add_error("from_date", str(refusal))
            return _not_sent(request, context)
        outcomes = _submit(form, sender, items, arrived_at, dry_run=dry_run)
    return _outcomes(request, context, outcomes, dry_run=dry_run)


@sending
def cancel(request: HttpRequest, context: dict[str, Any], number: int) -> HttpResponse:
    record = listing.one(viewer_of(request), number)
    try:
        with submissions.admitted(request, request.POST.get("sc") or record.sc) as (sender, arrived_at):
            [outcome] = submitting.cancel(sender, [number], arrived_at)
    except Throttled as error:
        return draw_bid(request, record, str(error), pages.status_of(error))
    if outcome.messages:
        return draw_bid(request, record, outcome.messages[0].text, HTTPStatus.BAD_REQUEST)
    messages.success(request, "The bid is cancelled.")
    return redirect(pages.address(request, "bid", number))


def _not_sent(request: HttpRequest, context: dict[str, Any], status: int = HTTPStatus.BAD_REQUEST) -> HttpResponse:
    return render(request, SENT, context | {"error": "Mend the form below."}, status=status)


def _outcomes(
    request: HttpRequest, context: dict[str, Any], outcomes: list[Outcome], *, dry_run: bool, result: str = ""
) -> HttpResponse:
    failed_first = sorted(outcomes, key=lambda outcome: outcome.status in STANDING)
    summary = {"total": len(outcomes), "failed": sum(outcome.status not in STANDING for outcome in outcomes)}
    shown = {"dry_run": dry_run, "outcomes": failed_first[: pages.MAX_OUTCOMES]}
    response = render(request, SENT, context | summary | shown)
    if dry_run:
        return response
    # A file need not be for the day whose page sent it.
    day = failed_first[-1].details.get("trade_date", context["day"]) if outcomes else context["day"]
    return once.acted(response, result or pages.address(request, "bids", date=day))
