"""The data dictionary: a Markdown page for each tab, written from the report declarations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from django.utils.text import slugify

from publishing.declare import OCCURRENCE, Audience, Column, Grain, Report
from publishing.declare import columns as standard
from publishing.declare.catalogue import REPORTS
from publishing.derive import DERIVATIONS
from publishing.timeline.obligations import OBLIGATIONS

NOTICE = "<!-- Written by `gridpost dictionary` from the report declarations. Change those, then run it again. -->"
SECTIONS = {"oasis": "Public reports", "cmri": "Private reports"}
ROWS = {
    Grain.MINUTE: "1 minute",
    Grain.FIVE_MINUTES: "5 minutes",
    Grain.TEN_MINUTES: "10 minutes",
    Grain.FIFTEEN_MINUTES: "15 minutes",
    Grain.THIRTY_MINUTES: "30 minutes",
    Grain.EVENT: "events",
    Grain.EFFECTIVE: "listing with effective dates",
    Grain.STATIC: "listing without dates",
}
STANDARD_COLUMNS = (
    *(standard.INTERVAL_START, standard.INTERVAL_END, standard.TRADE_DATE, standard.HOUR_ENDING),
    *(standard.PUBLISHED_AT, standard.PUBLICATION),
)
INTRODUCTION = """\
Each report's page is at `/oasis/<slug>/` or `/cmri/<slug>/`, and its rows are at `/api/v1/<section>/<slug>.csv`.

- A **key** identifies a row within an interval, and is a filter of the same name.
- An **inferred** column is confirmed by no real file or specification, so its name and meaning are Gridpost's reading.
- A **computed** column is worked out from the rest of its row when a submission leaves it out.
- A report that is **derived from** others can also be loaded. See [Derived reports](../derived-reports.md).

## Columns that reports share

A report starts with the first four and ends with the last two. A listing has no `trade_date` or `hour_ending`, and one
without dates has no interval either. Instants are in UTC."""


def pages() -> dict[str, str]:
    """File name to text."""
    tabs: dict[str, list[Report]] = defaultdict(list)
    for report in sorted(REPORTS.values(), key=lambda report: (not report.is_public, report.group, report.slug)):
        tabs[_file(report)].append(report)
    return {"README.md": _index(tabs), **{name: _tab(reports) for name, reports in tabs.items()}}


def _file(report: Report) -> str:
    return f"{report.section}-{slugify(report.group)}.md"


def _link(report: Report) -> str:
    return f"[`{report.slug}`]({_file(report)}#{report.slug})"


def _page(*blocks: str) -> str:
    return "\n\n".join([NOTICE, *blocks]) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _index(tabs: dict[str, list[Report]]) -> str:
    shared = _table(("Column", "Type", "Meaning"), ((f"`{c.name}`", c.type, c.description) for c in STANDARD_COLUMNS))
    blocks = ["# Data dictionary", INTRODUCTION, shared]
    for section, title in SECTIONS.items():
        reports = [report for tab in tabs.values() for report in tab if report.section == section]
        listing = _table(("Tab", "Report", "Title"), ((r.group, _link(r), r.title) for r in reports))
        blocks += [f"## {title} ({len(reports)})", listing]
    return _page(*blocks)


def _tab(reports: list[Report]) -> str:
    blocks = [f"# {SECTIONS[reports[0].section]}: {reports[0].group}", "[Key to this dictionary](README.md)"]
    for report in reports:
        columns = (_column(report, column) for column in (*report.key_columns, *report.measures))
        blocks += [
            f"## {report.slug}",
            f"**{report.title}.** {report.description}",
            "\n".join(f"- {name}: {value}" for name, value in _facts(report) if value),
            _table(("Column", "Type", "Unit", "Notes", "Meaning"), columns),
        ]
    return _page(*blocks)


def _facts(report: Report) -> Iterator[tuple[str, str]]:
    grains = [f"{market} {_lengths(report, market)}" for market in report.markets]
    yield "Rows", ", ".join(grains) if len(report.grains) > 1 else _rows(report.finest_grain)
    yield "Groups", "rows with one key and start are replaced together and kept in order" * report.grouped
    yield "Repeats", "rows with one key and start are told apart by `occurrence`" * (OCCURRENCE in report.keys)
    yield "Readers", "" if report.is_public else "; ".join(map(_readers, report.audiences))
    duties = ((OBLIGATIONS[entry.obligation], ", ".join(entry.markets)) for entry in report.obligations)
    yield "Obligations", "; ".join(f"`{duty.id}`" + (f" for {markets}" if markets else "") for duty, markets in duties)
    yield "Readable until", str(report.retention or "")
    if derivation := DERIVATIONS.get(report.slug):
        yield "Derived from", ", ".join(map(_link, sorted(derivation.inputs, key=lambda source: source.slug)))
    yield (
        "Feeds",
        ", ".join(_link(other.output) for _, other in sorted(DERIVATIONS.items()) if report in other.inputs),
    )
    yield "Generated", "by Gridpost, on request" if report.generate else ""
    yield "Evidence", report.evidence


def _lengths(report: Report, market: str) -> str:
    grains = report.grains_of(market)
    return " and ".join([_rows(grains.first), *(f"from {since} {_rows(grain)}" for since, grain in grains.changes)])


def _rows(grain: Grain) -> str:
    return ROWS.get(grain) or f"1 {grain.name.lower()}"


def _readers(audience: Audience) -> str:
    if audience.column:
        return f"the `{audience.kind}` named in the row's `{audience.column}`"
    return f"every `{audience.kind}` account"


def _column(report: Report, column: Column) -> tuple[str, ...]:
    notes = {
        "key": column in report.key_columns,
        "may be empty": column.optional,
        "inferred": column.inferred,
        "computed": any(formula.meta.output_name() == column.name for formula in report.formulas),
    }
    choices = f" One of {', '.join(f'`{choice}`' for choice in column.choices)}." if column.choices else ""
    marks = ", ".join(note for note, applies in notes.items() if applies)
    return f"`{column.name}`", column.type, column.unit, marks, column.description + choices
