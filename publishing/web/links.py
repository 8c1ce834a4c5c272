"""Addresses. All of a page's state is in its query string."""

from collections.abc import Collection, Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

from django.http import QueryDict
from django.urls import resolve, reverse

from publishing.declare import Report

VIEW = ("as_of", "tz")
"""What a reader has chosen for every page, until they choose otherwise."""
PAGES_WITH_A_PAST = ("catalogue", "report", "nodes", "map", "constraints", "working")
"""The routes that take `as_of`."""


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


def keeping(url: str, given: QueryDict, *also: str) -> str:
    """Add the reader's view to a link: the time zone, `as_of` if that page takes it, and the parameters in `also`.

    What the link already says comes first.
    """
    kept = {name: values for name in (*also, *VIEW) if (values := list(filter(None, given.getlist(name))))}
    if not kept:
        return url
    parts = urlsplit(url)
    if "as_of" in kept and resolve(parts.path).url_name not in PAGES_WITH_A_PAST:
        del kept["as_of"]
    own = QueryDict(parts.query)
    query = changed(own, **{name: values for name, values in kept.items() if name not in own})
    return parts._replace(query=query.removeprefix("?")).geturl()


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
