"""A control for each key: a list to tick where it has few names, and type-ahead where it has many."""

from dataclasses import dataclass
from datetime import datetime

from django.urls import reverse

from gridpost.site import periods
from gridpost.site.report.selection import FEW_NAMES, Selection
from publishing.declare import Column, Type
from publishing.web import links
from publishing.web.forms.fields import typed

EXAMPLES = {Type.INSTANT: "YYYY-MM-DD HH:MM", Type.DATE: "2026-07-15"}


@dataclass
class Filter:
    column: Column
    chosen: list[str]
    options: list[str]
    """Empty if there are too many to list."""
    placeholder: str
    suggestions_url: str


def filters_for(selection: Selection) -> list[Filter]:
    report, names = selection.report, selection.names
    assert names is not None
    window = {name: selection.params.get(name) for name in periods.PARAMETERS}
    route = reverse("report-names", args=[report.section, report.slug])
    found = []
    for key in report.key_columns:
        chosen = [_spelt(value) for value in selection.query.filters.get(key.name, ())]
        published = names[key.name].unique().sort().to_list() if key.name in names else []
        known = list(key.choices) or [name for name in published if name]
        if key.choices and published:
            known = [name for name in known if name in published or key.name == "market"]
        if not chosen and len(published or key.choices) == 1 and len(known) <= 1:
            continue  # there is nothing to choose
        is_listed = 0 < len(known) <= FEW_NAMES
        found.append(
            Filter(
                key,
                chosen,
                options=list(dict.fromkeys([*known, *chosen])) if is_listed else [],
                placeholder=f"Search {len(known):,} names" if known else EXAMPLES.get(key.type, "All"),
                suggestions_url=route + links.changed(key=key.name, **window) if published else "",
            )
        )
    return found


def _spelt(value: object) -> str:
    return typed(value) if isinstance(value, datetime) else str(value)
