"""An SC's trades for a day, each trade's history, and sending more by form or file."""

from datetime import date, datetime
from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from participants.core import pages, senders, submissions
from participants.core.forms import FileForm
from participants.core.messages import Outcome
from participants.trades import listing, matching, windows
from participants.trades.forms import TradeForm
from participants.trades.places import Places
from participants.trades.statuses import Status
from participants.trades.table import TRADES
from publishing import calendar, gate
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.timeline.rules import read_once
from publishing.web import links
from publishing.web.forms import once
from publishing.web.pages import numbered_page, page

SENT = "participants/trades/sent.html"
SENDER = "Sending for"


@page
def trades_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, sc = request.GET, params.single(request.GET, "sc")
    scs = gate.admit_owner(viewer, sc)
    params.refuse_unknown(given, ["date", "market", "sc", "page", "tz"])
    day = pages.chosen_day(given)
    market = params.one_of(given, "market", windows.MARKETS)
    found = listing.of_day(viewer, day, sc, market).order_by("interval_start", "market", "full_name")
    shown = numbered_page(request, found, pages.PAGE_ITEMS)
    rows = listing.rows(shown, scs)
    may_send = pages.may_send_among(request, scs)
    for row in rows:
        row["actions"] = _actions(row, may_send)
    context = {
        **pages.day_context(given, day, "market"),
        "scs": scs,
        "markets": links.choices(
            given, "market", {"": "Both markets"} | {name: name for name in windows.MARKETS}, market
        ),
        "closes": _next_closes(day),
        "trades": rows,
        "page": shown,
        **_forms(day, may_send, sc, market),
    }
    return render(request, "participants/trades/day.html", context)


def _actions(row: dict[str, Any], may_send: list[str]) -> list[dict[str, Any]]:
    """What each of the viewer's SCs can still do: match the other party's side, and cancel its own."""
    if timezone.now() > row["closes_at"]:
        return []
    sides = {side["sc"]: side for side in row["sides"]}
    actions = []
    for party, other in ((row["from_sc"], row["to_sc"]), (row["to_sc"], row["from_sc"])):
        if party not in may_send:
            continue
        if other in sides and row["agreed_mw"] is None:
            actions.append({**sides[other], "label": "Match", "sc": party, "mw": repr(sides[other]["mw"])})
        if party in sides:
            actions.append({**sides[party], "label": "Cancel", "cancel": True})
    return actions


@read_once()
def _next_closes(day: date) -> dict[str, tuple[int, datetime] | None]:
    """For each market, the first hour ending that has not closed, and when it does."""
    now = timezone.now()
    closes: dict[str, tuple[int, datetime] | None] = {}
    for market in windows.MARKETS:
        hours = [(calendar.hour_ending(start), windows.closes(market, start)) for start in calendar.starts(day)]
        closes[market] = next((hour for hour in hours if hour[1] >= now), None)
    return closes


def _forms(day: date, may_send: list[str], sc: str = "", market: str = "") -> dict[str, Any]:
    sc = sc or (may_send[0] if len(may_send) == 1 else "")
    market = market or ("DAM" if _next_closes(day).get("DAM") else windows.MARKETS[-1])
    return {
        "day": day,
        "may_send": may_send,
        "form": TradeForm(None, day, may_send, sc=sc, from_sc=sc, market=market),
        "file_form": FileForm(None, None, may_send, sc, SENDER),
        "locations": sorted(Places(day).hubs_and_load_areas) if may_send else [],
    }


@page
def trade_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    scs = gate.admit_owner(viewer)
    params.refuse_unknown(request.GET, ["tz"])
    trade = gate.owned(viewer, TRADES).about(f"the history of trade {number}").filter(pk=number).first()
    if trade is None:
        raise Http404("You are a party to no such trade.")
    (row,) = listing.rows([trade], scs)
    return render(request, "participants/trades/trade.html", {"trade": row, "events": trade.events.order_by("pk")})


@require_POST
@page
def send(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    """One trade for each hour chosen."""
    may_send = senders.require_right(request)
    day = params.parse_date("date", params.single(request.POST, "date"))
    form, dry_run = TradeForm(request.POST, day, may_send), "dry_run" in request.POST
    context = _forms(day, may_send, request.POST.get("sc", "")) | {"form": form}
    if not form.is_valid():
        return _not_sent(request, context)
    try:
        with submissions.admitted(request, form.cleaned_data["sc"]) as (sender, arrived_at):
            outcomes = matching.take(sender, form.as_items(), arrived_at, dry_run=dry_run)
    except Throttled as error:
        form.refuse(error)
        return _not_sent(request, context, pages.status_of(error))
    form.reject(message for each in outcomes if each.status == Status.REJECTED for message in each.messages)
    return _outcomes(request, context, outcomes, dry_run=dry_run)


@require_POST
@page
def upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    may_send = senders.require_right(request)
    form = FileForm(request.POST, request.FILES, may_send, sender_label=SENDER)
    context = _forms(pages.chosen_day(request.GET), may_send, request.POST.get("sc", "")) | {"file_form": form}
    if not form.is_valid():
        return _not_sent(request, context)
    try:
        receipt = matching.SENDING.take(request, also=pages.FILE_OPTIONS)
    except pages.REFUSALS as error:
        form.refuse(error)
        return _not_sent(request, context, pages.status_of(error))
    return _outcomes(request, context | {"warnings": receipt.warnings}, receipt.outcomes, dry_run=receipt.dry_run)


def _not_sent(request: HttpRequest, context: dict[str, Any], status: int = HTTPStatus.BAD_REQUEST) -> HttpResponse:
    return render(request, SENT, context | {"error": "Mend the form below."}, status=status)


def _outcomes(request: HttpRequest, context: dict[str, Any], outcomes: list[Outcome], *, dry_run: bool) -> HttpResponse:
    taken = [outcome for outcome in outcomes if outcome.status != Status.REJECTED]
    rejected = len(outcomes) - len(taken)
    # A file need not be for the day whose page sent it.
    day = calendar.trade_date(taken[0].details["interval_start"]) if taken else context["day"]
    result = pages.address(request, "trades", date=day)
    said = [message for outcome in outcomes for message in outcome.messages]
    has_notes = matching.REPEATED in said or any(message.rule not in ("T7", "T8") for message in said)
    if taken and not (dry_run or rejected or has_notes or context.get("warnings")):
        messages.success(request, _summary(taken))
        return redirect(result)

    rejected_first = sorted(enumerate(outcomes, 1), key=lambda each: each[1].status != Status.REJECTED)
    summary = {"total": len(outcomes), "rejected": rejected, "dry_run": dry_run}
    shown = [(number, outcome, _ending(outcome)) for number, outcome in rejected_first[: pages.MAX_OUTCOMES]]
    response = render(request, SENT, {**context, **summary, "outcomes": shown})
    return once.acted(response, result) if taken and not dry_run else response


def _summary(taken: list[Outcome]) -> str:
    if all(outcome.status == Status.CANCELLED for outcome in taken):
        return f"{len(taken):,} cancelled."
    unmatched = sum(outcome.status in (Status.ACCEPTED, Status.OBSOLETE) for outcome in taken)
    waiting = f" {unmatched:,} will count only once the other party sends the same." if unmatched else ""
    return f"{len(taken):,} taken.{waiting}"


def _ending(outcome: Outcome) -> int | None:
    start = outcome.details.get("interval_start")
    return calendar.hour_ending(start) if start else None
