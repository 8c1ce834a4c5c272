"""The working behind a published default bid or opportunity cost.

The calculation is run again on the inputs and constants that it had, and is shown only if it gives what was
published. An input is shown if the gate lets the viewer read it, and a step's value if all it rests on is shown.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

import polars as pl
from django.http import Http404, QueryDict

from cmri.reports.default_bids import MONTHLY_OPPORTUNITY_COSTS
from cmri.reports.master_file import RESOURCES
from publishing import gate
from publishing.access import audit
from publishing.api import params
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import reworded
from publishing.models import Origin, Publication
from reference_levels import conf
from reference_levels.bids import CALCULATORS
from reference_levels.bids.case import Case, registration
from reference_levels.calculations.working import BadInput, Choice, Source
from reference_levels.daily import as_frame
from reference_levels.models import Computation
from reference_levels.opportunity import replay
from reference_levels.snapshot import Row, Snapshot

EXPLAINED = {report.slug: report for report in (*CALCULATORS, MONTHLY_OPPORTUNITY_COSTS)}
PARAMETERS = ("date", "market", "resource", "as_of")
MAX_INPUT_ROWS = 100
NOTES = {
    "calculated": "",
    "partly_loaded": "The operator handed in some of these rows. The working covers only the others.",
    "loaded": "The operator handed this in. It was not calculated here, so it has no working.",
    "carried": "The calculation for this month did not succeed, so the last adders stand.",
    "not_reproducible": "The working cannot be shown, because the calculation no longer gives what was published. "
    "An input has since been withdrawn or deleted, or a formula has changed.",
}


@dataclass(frozen=True)
class Input:
    """Of a withheld input, nothing is told but which report it came from."""

    report: Report
    withheld: bool
    rows: list[Row] = field(default_factory=list)
    row_count: int | None = None
    publications: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class ShownStep:
    subject: str
    name: str
    formula: str
    unit: str
    value: Decimal | None

    @property
    def withheld(self) -> bool:
        return self.value is None


@dataclass
class Explanation:
    report: Report
    trade_date: date
    market: str
    resource: str
    rows: list[dict[str, Any]]
    publication: Publication
    status: Literal["calculated", "partly_loaded", "loaded", "carried", "not_reproducible"]
    choices: list[Choice] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    steps: list[ShownStep] = field(default_factory=list)
    # The rest are for an opportunity cost.
    runs: list[dict[str, Any]] = field(default_factory=list)
    limits: list[dict[str, Any]] = field(default_factory=list)
    hours: pl.DataFrame = field(default_factory=pl.DataFrame)

    @property
    def note(self) -> str:
        return NOTES[self.status]


def find_report(slug: str) -> Report:
    if slug not in EXPLAINED:
        raise Http404(f"Only these reports have a working: {', '.join(EXPLAINED)}.")
    return EXPLAINED[slug]


def parse_as_of(given: QueryDict) -> datetime | None:
    text = params.single(given, "as_of")
    return params.parse_instant("as_of", text) if text else None


def explain_request(viewer: Viewer, report: Report, given: QueryDict) -> Explanation:
    market = params.one_of(given, "market", report.markets) or (report.markets[0] if len(report.markets) == 1 else "")
    day, resource = params.parse_date("date", params.single(given, "date")), params.single(given, "resource")
    if not market:
        raise params.BadParameter("market", f"Give a market: {', '.join(report.markets)}.", report.markets)
    if not resource:
        raise params.BadParameter("resource", "Give a resource.")
    return explain(viewer, report, day, market, resource, parse_as_of(given))


def explain(
    viewer: Viewer, report: Report, day: date, market: str, resource: str, as_of: datetime | None = None
) -> Explanation:
    one_day = Query.days(day, market=[market], resource=[resource])
    reading = gate.read(
        viewer, report, Query(start=one_day.start, end=one_day.end, filters=one_day.filters, as_of=as_of)
    )
    rows = reading.frame()
    if rows.is_empty():
        raise Http404("Nothing has been published to you for that resource, market and trade date.")
    sources = list(reading.publications.filter(sequence__in=rows["publication"].to_list()).order_by("sequence"))
    derived = [publication for publication in sources if publication.origin == Origin.DERIVED]
    found = Explanation(report, day, market, resource, rows.to_dicts(), (derived or sources)[-1], "loaded")
    if not derived:
        return found
    calculated = rows.filter(pl.col("publication").is_in([publication.sequence for publication in derived]))
    found.status = "not_reproducible"
    is_adder = report is MONTHLY_OPPORTUNITY_COSTS
    case = _replay_adders(found, calculated, as_of) if is_adder else _replay(found, calculated)
    if case is None:
        return found
    found.status = "calculated" if derived == sources else "partly_loaded"
    hidden = Source(0)
    for (source_report, source), cited in case.cited.items():
        found.inputs.append(_through_the_gate(viewer, source_report, day, list(cited.values())))
        if found.inputs[-1].withheld:
            hidden |= source
    found.choices = case.work.choices
    found.steps = [
        ShownStep(
            step.subject,
            step.name,
            reworded(step.formula),
            reworded(step.unit),
            None if step.rests_on & hidden else step.value,
        )
        for step in case.work.steps
    ]
    return found


def _replay(found: Explanation, published: pl.DataFrame) -> Case | None:
    report, day = found.report, found.trade_date
    # A run cancels the drafts of the runs before it, so a publication comes from the last run that preceded it.
    runs = Computation.objects.filter(report=report.slug, trade_date=day, position__lt=found.publication.sequence)
    run = runs.order_by("position", "pk").last()
    if run is None:
        return None
    snapshot = Snapshot(day, run.position, conf.restored(run.constants))
    registered = snapshot.by(RESOURCES, "resource").get((found.resource,))
    if not registered:
        return None
    try:
        case = Case(snapshot, registration(registered), found.market)
        again = as_frame(report, day, (case.keys | row for row in CALCULATORS[report](case)))
    except (BadInput, ArithmeticError):
        return None
    return case if set(published.select(again.columns).rows()) <= set(again.rows()) else None


def _replay_adders(found: Explanation, published: pl.DataFrame, as_of: datetime | None) -> Case | None:
    runs = replay.successes(found.resource, found.trade_date.replace(day=1), as_of)
    if not runs:
        found.status = "carried"
        return None
    replayed = replay.replay(runs, published)
    if replayed is None:
        return None
    found.runs, found.limits, found.hours = replayed.runs, replayed.limits, replayed.hours
    return replayed.case


def _through_the_gate(viewer: Viewer, report: Report, day: date, rows: list[Row]) -> Input:
    sequences = sorted({row["publication"] for row in rows})
    readable = gate.releases(viewer, report).filter(sequence__in=sequences)
    if not viewer.may_open(report) or readable.count() < len(sequences):
        return Input(report, withheld=True)
    if report.fits_in_days:
        rows = sorted(rows, key=lambda row: row["interval_start"])
    shown = rows[-MAX_INPUT_ROWS:]
    # The replay read them as the system, which leaves no trail.
    with audit.reading(viewer, report, Query.days(day)) as tally:
        tally.add(pl.DataFrame(shown, schema=report.schema))
    return Input(report, False, shown, len(rows), sequences)
