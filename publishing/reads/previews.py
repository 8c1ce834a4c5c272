"""What a draft or a withdrawal would do, for an operator to see before it happens."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import polars as pl

from publishing import calendar, gate
from publishing.access import audit
from publishing.access.models import AuditEvent
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Draft, Publication
from publishing.reads.diff import DIFF_ROWS, compare_rows, series_batches
from publishing.staging import Sample, trials
from publishing.support.faults import Refused
from publishing.support.fields import Span, numbers_in, overlap, union
from publishing.timeline.obligations import obligations_of
from publishing.tracking import board
from publishing.tracking.status import Slot, evaluate

SHOWN_ROWS = 100
MAX_DEADLINES = 2000


@dataclass
class Changes:
    """To one report: how many rows of each kind of change, and the first of them in the form of `Diff.rows`."""

    report: Report
    rows: pl.DataFrame
    counts: Counter[str] = field(default_factory=Counter)

    def as_csv(self) -> str:
        return self.rows.write_csv(datetime_format="%FT%T%.fZ")


def of_samples(samples: Iterable[Sample]) -> list[Changes]:
    return [Changes(sample.report, compare_rows(sample.report, sample.before, sample.after)) for sample in samples]


def of_draft(viewer: Viewer, draft: Draft, within: Query | None = None) -> Changes:
    """Every row that a draft gives or removes, beside what is published. The caller has checked for an operator."""
    report, within = REPORTS[draft.report], within or Query()
    wanted = [pl.col(name).is_in(list(values)) for name, values in within.filters.items()]
    wanted.append(pl.col("interval_start").is_between(within.start, within.end, closed="left"))
    nothing = pl.DataFrame(schema=report.schema)
    frames = [compare_rows(report, nothing, nothing)]
    for sample in trials.compare_draft(draft):
        frames.append(
            compare_rows(report, sample.before.filter(wanted), sample.after.filter(wanted), with_unchanged=True)
        )
        if sum(frame.height for frame in frames) > DIFF_ROWS.get():
            limit = f"{DIFF_ROWS.name} allows ({DIFF_ROWS.get():,})"
            raise Refused(f"The draft has more rows than {limit}. Narrow it with start and end, or a key, in the API.")
    rows = pl.concat(frames).sort(report.order, maintain_order=True)
    if not report.is_public:
        audit.record(viewer, audit.READ, f"draft {draft.pk}", report=report.slug, rows=rows.height)
    return Changes(report, rows, Counter(dict(rows["change"].value_counts().rows())))


class RowsAtStake:
    """Make it before a withdrawal's rehearsal, and ask for `changes` inside it."""

    def __init__(self, targets: Sequence[Publication]) -> None:
        self.before = [gate.read(SYSTEM, report, query) for report, query in _queries(targets)]
        for reading in self.before:
            _ = reading.most_rows  # settles which releases it reads

    def changes(self) -> list[Changes]:
        found: dict[Report, Changes] = {}
        for before in self.before:
            report = before.report
            rows = compare_rows(report, before.frame(), gate.read(SYSTEM, report, before.query).frame())
            changes = found.setdefault(report, Changes(report, rows.clear()))
            changes.counts.update(dict(rows["change"].value_counts().rows()))
            changes.rows = pl.concat([changes.rows, rows.head(SHOWN_ROWS - changes.rows.height)])
        return list(found.values())


def _queries(targets: Sequence[Publication]) -> Iterator[tuple[Report, Query]]:
    """Only the series that a release wrote to can change."""
    groups: dict[tuple[object, ...], list[Publication]] = defaultdict(list)
    for target in targets:
        if target.report in REPORTS:
            by_date = REPORTS[target.report].fits_in_days
            groups[target.report, target.market, by_date and target.trade_date].append(target)
    for group in groups.values():
        report = REPORTS[group[0].report]
        query = Query(start=min(p.period_start for p in group), end=max(p.period_end for p in group))
        written = numbers_in(run for publication in group for run in publication.series)
        for series in series_batches(report, group[0].market, sorted(set(written.tolist()))):
            yield report, replace(query, series=series)


def deadlines_of(publications: Collection[Publication]) -> list[Slot]:
    """The deadlines that these releases count towards."""
    spans = defaultdict(list)
    for publication in publications:
        if publication.trade_date and publication.report in REPORTS:
            for obligation in obligations_of(REPORTS[publication.report], publication.market):
                spans[obligation].append((publication.period_start, publication.period_end))
    found = (board.slots([obligation], *span) for obligation, own in spans.items() for span in union(own))
    return list(dict.fromkeys(slot for slots in found for slot in slots))[:MAX_DEADLINES]


def met(slots: Collection[Slot]) -> set[Slot]:
    return {status.slot for status in evaluate(slots) if status.met_at}


@dataclass
class Reader:
    actor: str
    report: str
    first: datetime
    last: datetime
    reads: int = 0


def readers_of(publications: Collection[Publication]) -> list[Reader]:
    """The participants who were given rows or names of these private releases' owners and periods."""
    private = [
        publication
        for publication in publications
        if publication.report in REPORTS and not REPORTS[publication.report].is_public
    ]
    if not private:
        return []
    events = AuditEvent.objects.filter(
        action=audit.READ,
        by_operator=False,
        report__in={publication.report for publication in private},
        at__gte=min(publication.effective_at or publication.published_at for publication in private),
    )
    readers: dict[tuple[str, str], Reader] = {}
    for event in events.exclude(rows=0).order_by("at").iterator():
        if any(_could_show(event, publication) for publication in private):
            reader = readers.setdefault(
                (event.actor, event.report), Reader(event.actor, event.report, event.at, event.at)
            )
            reader.last = event.at
            reader.reads += 1
    return list(readers.values())


def _could_show(event: AuditEvent, publication: Publication) -> bool:
    if event.report != publication.report or event.at < (publication.effective_at or publication.published_at):
        return False
    rights = {*event.owners, *(right.partition(":")[0] for right in event.owners)}
    return bool(rights & set(publication.owners)) and overlap([_period_read(event.detail)], publication.covers)


def _period_read(detail: str) -> Span:
    """The trail has it in words."""
    bounds = {word: datetime.fromisoformat(at) for word, at in re.findall(r"\b(from|to) (\d{4}-\S+Z)", detail)}
    return bounds.get("from", calendar.BEGINNING), bounds.get("to", calendar.FOREVER)
