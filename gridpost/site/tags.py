"""`{% load site %}`."""

from typing import Any

from django import template
from django.http import QueryDict
from django.utils import timezone

from gridpost.site import codes
from gridpost.site.desk import offers
from publishing import calendar
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.market import current, reworded
from publishing.models import Publication
from publishing.tracking.status import DeadlineStatus, Slot
from publishing.web import links, wording

register = template.Library()

for name in ("heading", "day", "long_day", "moment", "near", "relative", "figure", "signed", "percent", "cadence"):
    register.filter(name, getattr(wording, name))
register.filter("local_times", wording.local_times)
register.filter("explained", codes.explained)
register.filter("plain", codes.plain)
register.filter("reworded", reworded)
register.filter("iso", calendar.iso)
register.filter("offers", offers.on_deadline)
register.simple_tag(offers.on_report, name="offers_on_report")


@register.simple_tag
def changed(params: QueryDict | None = None, /, **changes: object) -> str:
    return links.changed(params, **changes)


@register.filter
def declared(slug: str) -> Report | None:
    return REPORTS.get(slug)


@register.filter
def address(report: Report) -> str:
    return links.to_report(report)


@register.filter
def span(of: Publication | Slot) -> str:
    if isinstance(of, Slot):
        return wording.period(of.start, of.end)
    return wording.period(of.period_start, of.period_end) if of.trade_date else ""


@register.filter
def hour_ending(slot: Slot) -> str:
    return f"HE{calendar.hour_ending(slot.start)}" if slot.step.period.seconds else ""


@register.filter
def shortfalls(entry: DeadlineStatus) -> list[str]:
    """What is missing, on the page's clock. The row already gives the period, so only parts of it are spelt out."""
    whole = (entry.slot.start, entry.slot.end)
    # Those that name who is lacking say the most, and those that are handed in need nothing done.
    ranked = sorted(entry.missing, key=lambda missing: (bool(missing.is_handed_in), not missing.lacking))
    return [each.in_words([wording.period(*part) for part in each.intervals if part != whole]) for each in ranked]


@register.inclusion_tag("site/zones.html")
def zones(params: QueryDict) -> dict[str, Any]:
    in_utc = timezone.get_current_timezone() != calendar.zone()
    key = calendar.zone().key
    market = current().time_zone_name if current().time_zone_name and key == current().time_zone else key
    choices = [
        links.Link(market, links.changed(params, tz=None), not in_utc),
        links.Link("UTC", links.changed(params, tz="utc"), in_utc),
    ]
    return {"zones": choices}


@register.filter
def trade_date(slot: Slot) -> str:
    return calendar.trade_date(slot.start).isoformat()
