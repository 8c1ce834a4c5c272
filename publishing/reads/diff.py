"""What differs between two versions of a publication, as far as a viewer may read them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl
from django.db.models.functions import Coalesce
from django.http import Http404

from publishing import calendar, gate, ledger
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Publication
from publishing.support.conf import Setting
from publishing.support.faults import Refused

MEMBER = "_member"
READ_AT_ONCE = 500_000
DIFF_ROWS = Setting("GRIDPOST_DIFF_ROWS", 1_000_000, "The most differing rows in one comparison of two versions.")
CHANGES = ("added", "changed", "removed")


@dataclass(frozen=True)
class Diff:
    report: Report
    before: Publication | None
    """None when compared with whatever stood just before `after`."""
    after: Publication
    rows: pl.DataFrame
    """`change` (added, changed or removed), the report's start and keys, then `X_before` and `X_after` by value."""
    values: list[str]
    """The names X."""


def diff(viewer: Viewer, sequence: int, against: int | None = None, within: Query | None = None) -> Diff:
    """From the report as it stood at `against` to how it stood at `sequence`. Raises `Http404` or `Refused`."""
    after, before = find(viewer, sequence), None if against is None else find(viewer, against)
    report, parts, count = REPORTS[after.report], [], 0
    for part in differences(viewer, after, before, within):
        parts.append(part)
        if (count := count + part.height) > DIFF_ROWS.get():
            limit = f"{DIFF_ROWS.name} allows ({DIFF_ROWS.get():,})"
            raise Refused(f"More rows differ than {limit}. Narrow it with start and end, or a key, in the API.")
    rows = pl.concat(parts).sort(*report.order, MEMBER).drop(MEMBER)
    return Diff(report, before, after, rows, value_names(report))


def find(viewer: Viewer, sequence: int) -> Publication:
    # Someone else's publication is as unknown as one that was never made.
    found = gate.entry(viewer, sequence)
    if found is None or found.report not in REPORTS:
        raise Http404(f"There is no publication {sequence} that you may read.")
    if not ledger.is_active(found):
        raise Refused(f"Publication {sequence} has no rows: it is not a release, or was withdrawn or pruned.")
    return found


def differences(
    viewer: Viewer, after: Publication, before: Publication | None = None, within: Query | None = None
) -> Iterator[pl.DataFrame]:
    """The differing rows, unsorted, a bounded number of series at a time. There is always at least one frame."""
    report = REPORTS[after.report]
    other = before or after
    within = within or Query()
    lane = {name: getattr(after, name) for name in ("report", "market", "trade_date", "owners")}
    if any(getattr(other, name) != value for name, value in lane.items()):
        raise Refused("The two publications must be of the same report, market, trade date and owner.")
    start, end = calendar.day_bounds(after.trade_date) if after.trade_date else (within.start, within.end)
    if report.fits_in_days:
        start, end = min(after.period_start, other.period_start), max(after.period_end, other.period_end)
    query = Query(start=max(start, within.start), end=min(end, within.end), filters=within.filters)
    positions = {"before": before.position if before else after.position - 1, "after": after.position}

    # Only what was written between the two can differ.
    earlier, later = sorted(positions.values())
    between = gate.releases(viewer, report).alias(counts_from=Coalesce("effective_sequence", "sequence"))
    between = between.filter(**lane, counts_from__gt=earlier, counts_from__lte=later)
    written: set[int] = set()
    for runs in between.values_list("series", flat=True):
        for run in runs:
            written.update(range(*run))

    for series in series_batches(report, after.market, sorted(written)):
        part = replace(query, series=series)
        old = _version(viewer, report, replace(part, position=positions["before"]), after, "before")
        new = _version(viewer, report, replace(part, position=positions["after"]), after, "after")
        yield _compared(report, old, new)


def series_batches(report: Report, market: str, series: list[int]) -> Iterator[tuple[int, ...]]:
    """As many at a time as have READ_AT_ONCE rows on the longest day. No series make one empty batch."""
    count = max(len(series), 1)
    size = count
    seconds = min(grain.seconds or 0 for grain in report.grains_of(market).grains)
    if seconds and report.store == "series":
        size = READ_AT_ONCE * seconds // (25 * 3600)
    for first in range(0, count, size):
        yield tuple(series[first : first + size])


def value_names(report: Report) -> list[str]:
    has_own_end = bool(report.time_columns) and not report.finest_grain.is_fixed
    return [*(["interval_end"] if has_own_end else []), *report.measure_names]


def compare_rows(
    report: Report, before: pl.DataFrame, after: pl.DataFrame, *, with_unchanged: bool = False
) -> pl.DataFrame:
    """Any two sets of a report's rows, in the form of `Diff.rows`."""
    rows = _compared(
        report, _side(report, before, "before"), _side(report, after, "after"), with_unchanged=with_unchanged
    )
    return rows.sort(*report.order, MEMBER).drop(MEMBER)


def _compared(report: Report, old: pl.DataFrame, new: pl.DataFrame, *, with_unchanged: bool = False) -> pl.DataFrame:
    pairs = [(f"{name}_before", f"{name}_after") for name in value_names(report)]
    differs = pl.any_horizontal(False, *(pl.col(was).ne_missing(pl.col(now)) for was, now in pairs))
    change = (
        pl.when(pl.col("_before").is_null()).then(pl.lit("added"))
        .when(pl.col("_after").is_null()).then(pl.lit("removed"))
        .when(differs).then(pl.lit("changed"))
        .when(with_unchanged).then(pl.lit("unchanged"))
    )  # fmt: skip
    return (
        old.join(new, on=[*report.order, MEMBER], how="full", coalesce=True, nulls_equal=True)
        .select(change.alias("change"), *report.order, MEMBER, *(name for pair in pairs for name in pair))
        .drop_nulls("change")
    )


def _version(viewer: Viewer, report: Report, query: Query, publication: Publication, side: str) -> pl.DataFrame:
    rows = gate.read(viewer, report, query).frame()
    if report.generate:
        rows = rows.join(pl.DataFrame({"publication": _stored(report)}), on="publication", how="semi")
    if publication.trade_date and not report.fits_in_days:
        rows = rows.filter(calendar.trade_dates(pl.col("interval_start")) == publication.trade_date)
    return _side(report, rows, side)


def _side(report: Report, rows: pl.DataFrame, side: str) -> pl.DataFrame:
    # A group's rows have no key of their own, so they are compared by position.
    member = pl.int_range(pl.len()).over(report.order) if report.grouped and report.order else pl.lit(0)
    marked = rows.with_columns(member.alias(MEMBER), pl.lit(value=True).alias(f"_{side}"))
    return marked.select(*report.order, MEMBER, f"_{side}", pl.col(value_names(report)).name.suffix(f"_{side}"))


def _stored(report: Report) -> pl.Series:
    """Generated rows are no part of any version."""
    sequences = gate.releases(SYSTEM, report).values_list("sequence", flat=True)
    return pl.Series(list(sequences), dtype=pl.Int64)
