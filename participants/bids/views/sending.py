"""Sending bids from the pages: by form, by file or by copying a day, and cancelling one."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from participants.bids import copying, submitting
from participants.bids.bid import MARKETS, STANDING
from participants.bids.views.forms import BidForm
from participants.bids.views.reading import chosen_day, sending_context
from participants.core import pages, senders, submissions
from participants.core.messages import Outcome
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.support.faults import Refused
from publishing.web.pages import page

SENT = "participants/bids/sent.html"


def sending(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Calls `view(request, context)` for a caller that may send, and shows a refusal beside the forms."""

    @require_POST
    @page
    @wraps(view)
    def respond(request: HttpRequest, viewer: Viewer, **route: Any) -> HttpResponseBase:
        context = sending_context(chosen_day(request), senders.require_right(request))
        try:
            return view(request, context, **route)
        except pages.REFUSALS as error:
            return render(request, SENT, context | {"error": error}, status=pages.status_of(error))

    return respond


@sending
def send(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    form = context["form"] = BidForm(request.POST, context["day"], context["may_send"])
    if not form.is_valid():
        return render(request, SENT, context | {"error": "Mend the form below."}, status=400)
    dry_run = "dry_run" in request.POST
    with submissions.admitted(request, form.cleaned_data["sc"]) as (sender, arrived_at):
        outcomes = submitting.submit(sender, [form.as_item()], arrived_at, dry_run=dry_run)
    if not dry_run and outcomes[0].status in STANDING:
        return redirect("bid", outcomes[0].id)
    return _outcomes(request, context, outcomes, dry_run=dry_run)


@sending
def upload(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    receipt = submitting.SENDING.take(request, also=["date"])
    return _outcomes(request, context | {"warnings": receipt.warnings}, receipt.outcomes, dry_run=receipt.dry_run)


@sending
def copy(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    source = params.parse_date("from_date", params.single(request.POST, "from_date"))
    market = params.one_of(request.POST, "market", MARKETS) or MARKETS[0]
    dry_run = "dry_run" in request.POST
    with submissions.admitted(request, request.POST.get("sc")) as (sender, arrived_at):
        items = copying.items(sender.sc, market, source, context["day"])
        outcomes = submitting.submit(sender, items, arrived_at, dry_run=dry_run)
    return _outcomes(request, context, outcomes, dry_run=dry_run)


@sending
def cancel(request: HttpRequest, context: dict[str, Any], number: int) -> HttpResponse:
    with submissions.admitted(request, request.POST.get("sc")) as (sender, arrived_at):
        [outcome] = submitting.cancel(sender, [number], arrived_at)
    if outcome.messages:
        raise Refused(outcome.messages[0].text)
    messages.success(request, "The bid is cancelled.")
    return redirect("bid", number)


def _outcomes(request: HttpRequest, context: dict[str, Any], outcomes: list[Outcome], *, dry_run: bool) -> HttpResponse:
    failed_first = sorted(outcomes, key=lambda outcome: outcome.status in STANDING)
    summary = {"total": len(outcomes), "failed": sum(outcome.status not in STANDING for outcome in outcomes)}
    return render(
        request, SENT, context | summary | {"dry_run": dry_run, "outcomes": failed_first[: pages.MAX_OUTCOMES]}
    )
