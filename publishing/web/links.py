"""Addresses. All of a page's state is in its query string."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from django.http import QueryDict
from django.urls import reverse

from publishing.declare import Report


class Link(NamedTuple):
    label: str
    url: str
    is_current: bool = False


def merged(params: QueryDict | None = None, /, **changes: object) -> QueryDict:
    """A copy with some parameters set, or removed by None. A changed view starts on its first page."""
    result = (params or QueryDict()).copy()
    for name, value in {"page": None, **changes}.items():
        if value is None:
            result.pop(name, None)
        else:
            result.setlist(name, [str(each) for each in (value if isinstance(value, list | tuple) else [value])])
    return result


def changed(params: QueryDict | None = None, /, **changes: object) -> str:
    return f"?{merged(params, **changes).urlencode(safe=',:')}"


def choices(params: QueryDict, name: str, labels: Mapping[str, str], current: str) -> list[Link]:
    """Return a link for each value of a parameter. The empty value leaves the parameter out."""
    return [Link(label, changed(params, **{name: value or None}), value == current) for value, label in labels.items()]


def to_report(report: Report, /, **params: object) -> str:
    return reverse("report", args=[report.section, report.slug]) + changed(**params).removesuffix("?")


def to_rows(report: Report, extension: str, /, **params: object) -> str:
    return reverse("api-rows", args=[report.section, report.slug, extension]) + changed(**params).removesuffix("?")


def carried(params: QueryDict, names: Collection[str]) -> list[tuple[str, str]]:
    """Hidden fields for the state that a form has no control for."""
    return [(name, value) for name in names for value in params.getlist(name)]
