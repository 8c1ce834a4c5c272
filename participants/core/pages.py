"""What the participants' pages share."""

from datetime import date
from typing import Any

from django.http import HttpRequest, QueryDict
from django.urls import reverse
from rest_framework.exceptions import Throttled, ValidationError

from publishing import calendar
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.support.faults import BadParameter, OverLimit, Refused
from publishing.web import links

PAGE_ITEMS = 200
MAX_OUTCOMES = 500
REFUSALS = (Refused, Throttled, BadParameter, ValidationError)
FILE_OPTIONS = ("date", "tz", "confirmed")
"""A page sends these with a file, beside what the API takes."""


def chosen_day(given: QueryDict, default: date | None = None) -> date:
    text = params.single(given, "date")
    return params.parse_date("date", text) if text else default or calendar.today()


def day_context(given: QueryDict, day: date, *carried: str) -> dict[str, Any]:
    """Return what a page of one day needs to lead to the days around it."""
    return {
        "day": day,
        "earlier": links.changed(given, date=day - calendar.DAY),
        "later": links.changed(given, date=day + calendar.DAY),
        "carried": links.carried(given, ["sc", *carried, "tz"]),
    }


def address(request: HttpRequest, route: str, *arguments: object, **query: object) -> str:
    """Return the address of another page, in the time zone of this one."""
    given = {name: value or None for name, value in {**query, "tz": params.single(request.GET, "tz")}.items()}
    return reverse(route, args=arguments) + links.changed(**given).removesuffix("?")


def may_send_among(request: HttpRequest, scs: list[str] | None) -> list[str]:
    return [sc for sc in submits_for(request) if scs is None or sc in scs]


def status_of(refusal: Exception) -> int:
    """A page answers a refusal with the status that the API would."""
    if isinstance(refusal, Throttled):
        return 429
    return 413 if isinstance(refusal, OverLimit) else 400
