"""An SC's trades for a day, each trade's history, and sending more by form or file."""

from datetime import date, datetime
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from participants.core import pages, senders, submissions
from participants.core.messages import Outcome
from participants.trades import listing, matching, offers, windows
from participants.trades.places import Places
from participants.trades.statuses import Status, TradeType
from participants.trades.table import TRADES
from publishing import calendar, gate
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.support.faults import Refused
from publishing.timeline.rules import read_once
from publishing.web import links
from publishing.web.pages import numbered_page, page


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
        **_form(day, may_send, {}),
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


def _form(day: date, may_send: list[str], entered: dict[str, Any]) -> dict[str, Any]:
    return {
        "may_send": may_send,
        "entered": entered or {"market": "DAM" if _next_closes(day)["DAM"] else windows.MARKETS[-1]},
        "hours": [(calendar.iso(start), calendar.hour_ending(start)) for start in calendar.starts(day)],
        "market_names": windows.MARKETS,
        "trade_types": TradeType.choices,
        "products": offers.PRODUCTS,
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
    form = request.POST
    may_send = senders.require_right(request)
    day = params.parse_date("date", params.single(form, "date"))
    hours = form.getlist("interval_start")
    item: dict[str, Any] = {name: form.get(name, "") for name in offers.TEXT_FIELDS}
    item |= {"mw": _number(form.get("mw", "")), "cancel": "cancel" in form}
    context = {"day": day, **_form(day, may_send, {**form.dict(), "hours": hours})}
    if not hours:
        return _refused(request, context, Refused("Choose at least one hour."))
    try:
        with submissions.admitted(request, form.get("sc")) as (sender, arrived_at):
            items = [item | {"interval_start": hour} for hour in hours]
            outcomes = matching.take(sender, items, arrived_at, dry_run="dry_run" in form)
    except Throttled as error:
        return _refused(request, context, error)
    return _outcomes(request, context, outcomes, dry_run="dry_run" in form)


@require_POST
@page
def upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    may_send = senders.require_right(request)
    day = pages.chosen_day(request.GET)
    context = {"day": day, **_form(day, may_send, {})}
    try:
        receipt = matching.SENDING.take(request, also=["date"])
    except pages.REFUSALS as error:
        return _refused(request, context, error)
    return _outcomes(request, context | {"warnings": receipt.warnings}, receipt.outcomes, dry_run=receipt.dry_run)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _refused(request: HttpRequest, context: dict[str, Any], error: Exception) -> HttpResponse:
    return render(request, "participants/trades/sent.html", {**context, "error": error}, status=pages.status_of(error))


def _outcomes(request: HttpRequest, context: dict[str, Any], outcomes: list[Outcome], *, dry_run: bool) -> HttpResponse:
    rejected = sum(outcome.status == Status.REJECTED for outcome in outcomes)
    said = [message for outcome in outcomes for message in outcome.messages]
    has_notes = matching.REPEATED in said or any(message.rule not in ("T7", "T8") for message in said)
    if outcomes and not (dry_run or rejected or has_notes or context.get("warnings")):
        are_cancelled = all(outcome.status == Status.CANCELLED for outcome in outcomes)
        messages.success(request, f"{len(outcomes):,} {'cancelled' if are_cancelled else 'taken'}.")
        # A file need not be for the day whose page sent it.
        day = calendar.trade_date(outcomes[0].details["interval_start"])
        return redirect(reverse("trades") + links.changed(date=day))
    rejected_first = sorted(enumerate(outcomes, 1), key=lambda each: each[1].status != Status.REJECTED)
    summary = {"total": len(outcomes), "rejected": rejected, "dry_run": dry_run}
    shown = [(number, outcome, _ending(outcome)) for number, outcome in rejected_first[: pages.MAX_OUTCOMES]]
    return render(request, "participants/trades/sent.html", {**context, **summary, "outcomes": shown})


def _ending(outcome: Outcome) -> int | None:
    start = outcome.details.get("interval_start")
    return calendar.hour_ending(start) if start else None
