"""`{% load site %}`."""

from typing import Any

from django import template
from django.http import QueryDict
from django.utils import timezone

from gridpost.site import links, wording
from publishing import calendar
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication

register = template.Library()

for name in ("heading", "day", "long_day", "clock", "moment", "near", "figure", "duration", "cadence"):
    register.filter(name, getattr(wording, name))
register.filter("iso", calendar.iso)


@register.simple_tag
def changed(params: QueryDict, /, **changes: object) -> str:
    return links.changed(params, **changes)


@register.filter
def declared(slug: str) -> Report | None:
    return REPORTS.get(slug)


@register.filter
def address(report: Report) -> str:
    return links.to_report(report)


@register.filter
def span(publication: Publication) -> str:
    return wording.period(publication.period_start, publication.period_end) if publication.trade_date else ""


@register.inclusion_tag("site/zones.html")
def zones(params: QueryDict) -> dict[str, Any]:
    in_utc = timezone.get_current_timezone() != calendar.zone()
    market = calendar.zone().key.replace("America/Los_Angeles", "Pacific")
    choices = [
        links.Link(market, links.changed(params, tz=None), not in_utc),
        links.Link("UTC", links.changed(params, tz="utc"), in_utc),
    ]
    return {"zones": choices}
