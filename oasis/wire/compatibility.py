"""docs/oasis-compatibility.md, made from the layouts and groups."""

from collections.abc import Iterable, Sequence

from oasis.wire import columns, provenance, registry
from oasis.wire.groups import Group, Part
from oasis.wire.layout import Evidence, Layout
from publishing.declare import Grain

INTRODUCTION = """\
# OASIS compatibility

<!-- Generated from oasis/layouts/. To regenerate: {command} -->

Gridpost serves {queries} querynames and {groups} group ids, in CSV and XML, and loads the same files.
[Moving a script from OASIS](oasis.md) explains the requests.

Each of the {layouts} layouts is graded in each format by the best evidence for it.

{grades}
A script that reads a layout below the first two grades by position, or by a column that is not listed here, may need
changing, and a real file in such a layout may be refused. The specification is CAISO's *Interface Specification for
OASIS* of February 2019. A source with a slash is a public repository on GitHub, and may cover only some of a
queryname's versions.
"""
GRADES = {
    Evidence.FILE: "Seen in a real download of the queryname",
    Evidence.MEASURED: "Every column is in a list recorded from real downloads",
    Evidence.SOME_COLUMNS: "Has the columns that a public script or notebook reads, among others of our own",
    Evidence.SPECIFICATION: "The specification names the items or fields; the rest follows the nearest relative",
    Evidence.NONE: "Nothing public names its columns; it follows the nearest relative",
}
PERIODS = {Grain.HOUR: "operating hour", Grain.DAY: "trade date"}


def document(command: str) -> str:
    layouts = sorted(registry.every_layout(), key=lambda layout: (layout.query, layout.versions))
    queries = {layout.query for layout in layouts if not layout.group_only}
    sections = [
        INTRODUCTION.format(
            command=command,
            queries=len(queries),
            groups=len(registry.GROUPS),
            layouts=len(layouts),
            grades=_grades(layouts),
        ),
        _table(
            "Querynames",
            ["Queryname", "Versions", "Report", "market_run_id", "Filters", "CSV", "XML", "Sources", "Notes"],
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


def _grades(layouts: Sequence[Layout]) -> str:
    csv = [provenance.csv_grade(layout) for layout in layouts]
    xml = [provenance.xml_grade(layout) for layout in layouts]
    better = [min(pair, key=list(Evidence).index) for pair in zip(csv, xml, strict=True)]
    rows = [
        [grade.value, meaning, *(str(found.count(grade)) for found in (csv, xml, better))]
        for grade, meaning in GRADES.items()
    ]
    return _grid(["Grade", "Means", "CSV", "XML", "The better of the two"], rows)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return f"## {title}\n\n{_grid(header, rows)}"


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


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
        provenance.csv_grade(layout).value,
        provenance.xml_grade(layout).value,
        _listed(provenance.sources(layout)),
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
