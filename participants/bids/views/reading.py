"""/submit/bids/: a day's bids, and each bid as sent and as it stands."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from cmri.reports.master_file import RESOURCES
from participants.bids import listing, parsing, windows
from participants.bids.applied import AppliedReference
from participants.bids.bid import DAM, MARKETS, RTM, STANDING, Bid, Component, Part
from participants.bids.market_day import MarketDay
from participants.bids.views import drawing, editing
from participants.bids.views.forms import BidForm, CopyForm
from participants.core import pages
from participants.core.forms import FileForm
from publishing import calendar, gate
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.support.faults import BadParameter
from publishing.timeline.rules import read_once
from publishing.web import links
from publishing.web.forms import serial
from publishing.web.links import Link
from publishing.web.pages import numbered_page, page

if TYPE_CHECKING:
    from participants.bids.models import BidRecord

SHOWN = {"": "Latest", "all": "All sent"}


def chosen_day(request: HttpRequest) -> date:
    """By default, the first day that the day-ahead market is still open for."""
    if text := params.single(request.GET, "date"):
        return params.parse_date("date", text)
    tomorrow = calendar.today() + calendar.DAY
    return tomorrow if timezone.now() <= windows.closes(DAM, calendar.at(tomorrow)) else tomorrow + calendar.DAY


@read_once()
def sending_context(
    day: date, may_send: list[str], form: BidForm | None = None, *, sc: str = "", market: str = ""
) -> dict[str, Any]:
    """The three forms. They start on `sc` and `market`, if the page is about one."""
    registered = AppliedReference(day).by(RESOURCES, "sc") if may_send else {}
    if market not in MARKETS:
        market = DAM if timezone.now() <= windows.closes(DAM, calendar.at(day)) else MARKETS[-1]
    # One closed hour would fail the whole bid.
    closed = sum(windows.closes(market, start) < timezone.now() for start in windows.periods(market, day))
    return {
        "day": day,
        "may_send": may_send,
        "form": form or BidForm(None, day, may_send, sc=sc, market=market, first_hour=closed if market == RTM else 0),
        "file_form": FileForm(None, None, may_send, sc),
        "copy_form": CopyForm(None, may_send, sc=sc, market=market, from_date=day - calendar.DAY),
        "resources": sorted(row["resource"] for sc in may_send for row in registered.get(sc, ())),
    }


def _form_from(viewer: Viewer, record: "BidRecord", may_send: list[str]) -> BidForm:
    """Start on what stands for the bid's resource, or else on the bid itself, if it failed or has ended."""
    name = record.node or record.resource
    subject = {"sc": record.sc, "market": record.market, "supply_demand": record.supply_demand, "name": name}
    bids = editing.standing(viewer, record.trade_date, **subject) if record.is_standing else [record.as_sent()]
    form = BidForm.showing(editing.offers_in(bids), record.trade_date, may_send, **subject)
    if record.is_standing:
        form.describe(bids)
    return form


@require_safe
@page
@read_once()
def day_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, sc = links.merged(request.GET, edit=None), params.single(request.GET, "sc")
    scs = gate.admit_owner(viewer, sc)
    params.refuse_unknown(request.GET, ["date", "market", "sc", "show", "edit", "page", "tz"])
    market, show = params.one_of(given, "market", MARKETS), params.one_of(given, "show", ["all"])
    edited = _edited(request, viewer)
    day = edited.trade_date if edited else chosen_day(request)
    may_send = pages.may_send_among(request, scs)
    form = _form_from(viewer, edited, may_send) if edited and edited.sc in may_send else None
    found = (
        listing.current(viewer, sc, day)
        .about(f"bids of {day}")
        .filter(trade_date=day, market__in=[market] if market else MARKETS)
    )
    # A bid that stood and then failed needs its SC's attention as much as one that stands.
    if not show:
        found = found.filter(Q(pk__in=listing.latest_of_each(found)) | Q(status__in=STANDING))
    ordered = found.defer("sent", "corrected").order_by("market", "period_start", "sc", "resource", "node", "-pk")
    shown = numbered_page(request, ordered, pages.PAGE_ITEMS)
    context = {
        "scs": scs,
        **pages.day_context(given, day, "market", "show"),
        "markets": links.choices(given, "market", {"": "Both markets"} | {name: name for name in MARKETS}, market),
        "views": links.choices(given, "show", SHOWN, show),
        "closes": {name: _next_close(name, day) for name in MARKETS},
        "page": shown,
        "bids": [(record, calendar.hour_ending(record.period_start)) for record in shown],
        **sending_context(day, may_send, form, sc=edited.sc if edited else sc, market=market),
    }
    return render(request, "participants/bids/day.html", context)


def _edited(request: HttpRequest, viewer: Viewer) -> "BidRecord | None":
    if not (text := params.single(request.GET, "edit")):
        return None
    try:
        number = serial(text)
    except ValueError:
        raise BadParameter("edit", "edit must be the number of a bid.") from None
    return listing.one(viewer, number)


def _next_close(market: str, day: date) -> dict[str, Any] | None:
    now = timezone.now()
    for start in windows.periods(market, day):
        if (closes := windows.closes(market, start)) >= now:
            opens = windows.opens(market, day)
            is_open = opens <= now or (market == RTM and _has_opened_early(day))
            return {"at": closes, "hour": calendar.hour_ending(start), "opens": None if is_open else opens}
    return None


def _has_opened_early(day: date) -> bool:
    return timezone.now() > windows.closes(DAM, calendar.at(day)) and MarketDay(day).has_day_ahead_results()


@require_safe
@page
def bid_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    record = listing.one(viewer, number)
    params.refuse_unknown(request.GET, ["hour", "tz"])
    return draw_bid(request, record)


def draw_bid(request: HttpRequest, record: "BidRecord", error: str = "", status: int = 200) -> HttpResponse:
    sent, stands = record.as_sent(), record.as_it_stands() if record.is_standing else None
    in_day = set(calendar.starts(record.trade_date))
    hours = {str(calendar.hour_ending(hour)): hour for hour in sorted({*sent.hours, *(stands or sent).hours} & in_day)}
    ending = params.one_of(request.GET, "hour", list(hours)) or next(iter(hours), "")
    hour, closes = hours.get(ending), windows.closes(record.market, record.period_start)
    context = {
        "bid": record,
        "error": error,
        "closes": closes,
        "is_closed": timezone.now() > closes,
        "may_cancel": record.is_open and timezone.now() <= closes and record.sc in submits_for(request),
        "ending": ending,
        "hours": [Link(each, pages.address(request, "bid", record.pk, hour=each), each == ending) for each in hours],
        "drawing": drawing.draw(_curves(sent, hour), _curves(stands, hour)),
        "rows": _side_by_side(sent, stands, hour),
        "events": record.events.order_by("pk"),
    }
    return render(request, "participants/bids/bid.html", context, status=status)


def _curves(bid: Bid | None, hour: datetime | None) -> list[Any]:
    return [part.curve for part in bid.at(Component.ENERGY, hour)] if bid else []


def _side_by_side(sent: Bid, stands: Bid | None, hour: datetime | None) -> list[tuple[str, list[str], list[str]]]:
    """For the hour, each component and term: its title, what was sent and what stands."""

    def entries(bid: Bid | None, component: Component) -> list[str]:
        return [_spelt(part) for part in bid.of(component) if part.interval_start in (hour, None)] if bid else []

    def term(bid: Bid | None, name: str) -> list[str]:
        value = getattr(bid, name, None)
        return [] if value in (None, "") else [_text(value)]

    rows = [(str(component), entries(sent, component), entries(stands, component)) for component in Component]
    terms = parsing.TERMS[parsing.TERMS.index("tie") :]
    rows += [(name, term(sent, name), term(stands, name)) for name in terms]
    return [
        (name.replace("_", " ").capitalize().replace("Ruc", "RUC"), old, new) for name, old, new in rows if old or new
    ]


def _spelt(part: Part) -> str:
    fields, said = parsing.FIELDS[part.component], []
    for name in (*fields.required, *fields.optional):
        value = getattr(part, name)
        if name == "curve" and value:
            said.append(", ".join(f"{_text(mw)} MW at {_text(price)}" for mw, price in value))
        elif name != "interval_start" and (name in fields.required or value != parsing.PART_DEFAULTS[name]):
            said.append(f"{name.replace('_', ' ')} {_text(value)}")
    return "; ".join(said)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.15g}" if isinstance(value, int | float) else str(value)
