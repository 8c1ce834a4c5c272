"""docs/oasis-compatibility.md, made from the layouts and groups."""

from collections.abc import Iterable, Sequence

from oasis.wire import columns, registry
from oasis.wire.groups import Group, Part
from oasis.wire.layout import Layout
from publishing.declare import Grain

INTRODUCTION = """\
# OASIS compatibility

<!-- Generated from oasis/layouts/. To regenerate: {command} -->

Gridpost serves {queries} querynames and {groups} group ids, in CSV and XML, and loads the same files.
[Moving a script from OASIS](oasis.md) explains the requests.

| CSV header | Means | Layouts |
|---|---|---|
| real file | Seen in a real download of the queryname | {FILE} |
| measured list | From a column list that a client's author recorded from live downloads | {MEASURED} |
| unconfirmed, some columns known | Has the columns that clients read, in an order of our own | {SOME_COLUMNS} |
| unconfirmed | Follows the report's nearest relative, with the specification's names where it gives any | {NONE} |

XML is confirmed only where a real file has been seen. A script that reads an unconfirmed layout by position, or by
a column that is not listed here, may need changing, and a real file in such a layout may be refused.
"""
PERIODS = {Grain.HOUR: "operating hour", Grain.DAY: "trade date"}


def document(command: str) -> str:
    layouts = sorted(registry.every_layout(), key=lambda layout: (layout.query, layout.versions))
    evidence = [layout.evidence for layout in layouts]
    counts = {kind.name: evidence.count(kind) for kind in type(evidence[0])}
    queries = {layout.query for layout in layouts if not layout.group_only}
    sections = [
        INTRODUCTION.format(command=command, queries=len(queries), groups=len(registry.GROUPS), **counts),
        _table(
            "Querynames",
            ["Queryname", "Versions", "Report", "market_run_id", "Filters", "CSV header", "XML", "Notes"],
            map(_query_row, layouts),
        ),
        _table(
            "Groups",
            ["Group id", "Versions", "One request covers", "Members", "Notes"],
            (_group_row(group) for _, group in sorted(registry.GROUPS.items())),
        ),
        _table("Columns", ["Queryname", "Versions", "CSV header", "XML row"], dict.fromkeys(map(_column_row, layouts))),
    ]
    return "\n".join(sections)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _listed(values: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(map(str, values)))


def _query_row(layout: Layout) -> list[str]:
    notes = [
        "GroupZip only." if layout.group_only else "",
        "The latest interval only." if layout.latest else "",
        f"Ignores the end without {' or '.join(layout.bundled_without)}." if layout.bundled_without else "",
        layout.note,
    ]
    return [
        f"`{layout.query}`",
        _listed(layout.versions),
        f"`{layout.report.slug}`",
        _listed(layout.market_names.values()),
        _listed(layout.filters),
        layout.evidence.value,
        "real file" if layout.xml_seen else "unconfirmed",
        " ".join(filter(None, notes)),
    ]


def _group_row(group: Group) -> list[str]:
    is_latest = registry.LAYOUTS[group.parts[0].query][0].latest
    period = "latest interval" if is_latest else PERIODS.get(group.period, group.period.name.lower())
    return [f"`{group.id}`", _listed(group.versions), period, _listed(map(_member, group.parts)), group.note]


def _member(part: Part) -> str:
    return f"`{part.query}` {part.market}".strip()


def _column_row(layout: Layout) -> tuple[str, ...]:
    csv, xml = (", ".join(form(layout).names) for form in (columns.csv_form, columns.xml_form))
    return f"`{layout.query}`", _listed(layout.versions), csv, xml
