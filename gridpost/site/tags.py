"""`{% load site %}`."""

import json
from collections.abc import Container
from datetime import date, datetime
from typing import Any

from django import template
from django.core.serializers.json import DjangoJSONEncoder
from django.forms.utils import flatatt
from django.http import QueryDict
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import SafeString

from gridpost.site import codes
from gridpost.site.desk import advice, offers
from participants.core.wording import in_words
from publishing import calendar
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.market import current, reworded
from publishing.models import Publication
from publishing.timeline.models import Status
from publishing.tracking.status import DeadlineStatus, Slot
from publishing.web import links, mistakes, wording
from publishing.web.forms import fields

register = template.Library()

for name in ("heading", "day", "long_day", "moment", "near", "relative", "figure", "signed", "percent", "cadence"):
    register.filter(name, getattr(wording, name))
register.filter("local_times", wording.local_times)
register.filter("in_words", in_words)
register.filter("explained", codes.explained)
register.filter("plain", codes.plain)
register.filter("reworded", reworded)
register.filter("iso", calendar.iso)
register.filter("as_typed", fields.typed)
register.filter("advised", advice.of)
register.filter("offers", offers.on_deadline)
register.simple_tag(offers.on_report, name="offers_on_report")


@register.filter
def as_script(data: object) -> SafeString:
    """Like Django's `json_script`, whose escaping goes letter by letter and takes a quarter of a large map's time."""
    text = json.dumps(data, cls=DjangoJSONEncoder)
    for letter in "<>&":
        text = text.replace(letter, f"\\u{ord(letter):04X}")
    return SafeString(f'<script type="application/json">{text}</script>')


@register.simple_tag
def changed(params: QueryDict | None = None, /, **changes: object) -> str:
    return links.changed(params, **changes)


@register.simple_tag(takes_context=True)
def keeping(context: template.Context, url: str) -> str:
    """A fault's page is drawn without a request, and has no view to keep."""
    return links.keeping(url, context["request"].GET) if "request" in context else url


@register.simple_tag(takes_context=True)
def link(context: template.Context, route: str, *arguments: object, **given: object) -> str:
    """Like `url`, with keywords for the query string, and the reader's view kept."""
    url = reverse(route, args=arguments) + links.changed(**given).removesuffix("?")
    return keeping(context, url)


@register.inclusion_tag("site/hidden.html", takes_context=True)
def kept_fields(context: template.Context, *also: str) -> dict[str, Any]:
    return {"fields": links.carried(context["request"].GET, [*also, *links.VIEW])}


@register.simple_tag(takes_context=True)
def typed(context: template.Context, name: str, value: object = "", **attributes: str) -> str:
    """Give an input its value. If the page is drawn without what was typed there, that is put back."""
    found = mistakes.of(context.get("request"))
    for each in found.values():
        value = each.set_aside.get(name, value)
    if isinstance(value, datetime):
        value = fields.typed(value)
    text = str("" if value is None else value).replace("\x00", "")
    if attributes.get("type") == "date" and text and not _is_date(text):
        attributes["type"] = "text"  # A date field would show nothing.
    if name in found:
        attributes |= {"aria-invalid": "true", "aria-describedby": f"{name}-mistake"}
    return flatatt({**attributes, "value": text})


def _is_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


@register.simple_tag(takes_context=True)
def refused(context: template.Context, *names: str) -> str:
    """Return what was refused in one of these fields, if anything was."""
    found = mistakes.of(context.get("request"))
    return next((found[name].value for name in names if name in found), "")


@register.inclusion_tag("site/mistake.html", takes_context=True)
def mistake(context: template.Context, name: str, among: Container[str] | None = None) -> dict[str, Any]:
    """Say what was wrong with a field. A menu takes only a mistake `among` its own options."""
    found = mistakes.of(context.get("request")).get(name)
    if found is None or (among is not None and found.value not in among):
        return {}
    found.is_shown = True
    return {"mistake": found}


@register.simple_block_tag(takes_context=True)
def under_mistakes(context: template.Context, content: SafeString) -> str:
    """The content is drawn first, so that it is known which mistakes its fields have taken."""
    request = context.get("request")
    if not (found := mistakes.of(request)):
        return content
    return render_to_string("site/mistakes.html", {"mistakes": found.values(), "request": request}) + content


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
def lateness(entry: DeadlineStatus) -> str:
    """Say how long after its deadline it came, or has been awaited."""
    if entry.status == Status.LATE and entry.met_at:
        return f"{wording.exact_duration(entry.met_at - entry.due)} late"
    if entry.status == Status.OVERDUE:
        return f"{wording.exact_duration(timezone.now() - entry.due)} late so far"
    return ""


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
