"""What differs between two versions of a publication, as far as a viewer may read them."""

from dataclasses import dataclass, replace

import polars as pl
from django.http import Http404

from publishing import calendar, gate, ledger
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.faults import Refused
from publishing.models import Publication
from publishing.query import Query
from publishing.viewers import Viewer

MEMBER = "_member"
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


def diff(viewer: Viewer, sequence: int, against: int | None = None) -> Diff:
    """From the report as it stood at `against` to how it stood at `sequence`. Raises `Http404` or `Refused`."""
    after = _find(viewer, sequence)
    return compare(viewer, after, None if against is None else _find(viewer, against))


def _find(viewer: Viewer, sequence: int) -> Publication:
    # Someone else's publication is as unknown as one that was never made.
    found = gate.ledger_for(viewer).filter(sequence=sequence, report__in=REPORTS).first()
    if found is None:
        raise Http404(f"There is no publication {sequence} that you may read.")
    if not ledger.standing().filter(pk=found.pk).exists():
        raise Refused(f"Publication {sequence} has no rows: it is not a release, or was withdrawn or pruned.")
    return found


def compare(viewer: Viewer, after: Publication, before: Publication | None = None) -> Diff:
    report, other = REPORTS[after.report], before or after
    if any(getattr(after, name) != getattr(other, name) for name in ("report", "market", "trade_date", "owners")):
        raise Refused("The two publications must be of the same report, market, trade date and owner.")
    query = Query(filters={"market": [after.market]} if report.markets else {})
    if report.fits_in_days:
        start, end = min(after.period_start, other.period_start), max(after.period_end, other.period_end)
        query = replace(query, start=start, end=end)
    elif after.trade_date:
        query = Query.days(after.trade_date, **query.filters)
    has_own_end = bool(report.time_columns) and not report.finest_grain.is_fixed
    values = [*(["interval_end"] if has_own_end else []), *report.measure_names]
    old, new = (
        _version(viewer, report, replace(query, position=position), after, values, side)
        for position, side in ((before.sequence if before else after.sequence - 1, "before"), (after.sequence, "after"))
    )
    differs = pl.any_horizontal(False, *(pl.col(f"{v}_before").ne_missing(pl.col(f"{v}_after")) for v in values))
    change = (
        pl.when(pl.col("_before").is_null()).then(pl.lit("added"))
        .when(pl.col("_after").is_null()).then(pl.lit("removed"))
        .when(differs).then(pl.lit("changed"))
    )  # fmt: skip
    rows = (
        old.join(new, on=[*report.order, MEMBER], how="full", coalesce=True, nulls_equal=True)
        .with_columns(change=change)
        .drop_nulls("change")
        .sort(*report.order, MEMBER)
        .select("change", *report.order, *(f"{name}_{side}" for name in values for side in ("before", "after")))
    )
    return Diff(report, before, after, rows, values)


def _version(
    viewer: Viewer, report: Report, query: Query, lane: Publication, values: list[str], side: str
) -> pl.DataFrame:
    rows = gate.read(viewer, report, query).frame()
    if report.generate:
        rows = rows.join(pl.DataFrame({"publication": _stored(report)}), on="publication", how="semi")
    if lane.trade_date and not report.fits_in_days:
        rows = rows.filter(calendar.trade_dates(pl.col("interval_start")) == lane.trade_date)
    for audience in report.audiences:
        if audience.column:
            prefix = f"{audience.kind}:"
            owners = [key.removeprefix(prefix) for key in lane.owners if key.startswith(prefix)]
            rows = rows.filter(pl.col(audience.column).is_in(owners))
    # A group's rows have no key of their own, so they are compared by position.
    member = pl.int_range(pl.len()).over(report.order) if report.grouped and report.order else pl.lit(0)
    return rows.select(
        *report.order,
        member.alias(MEMBER),
        pl.lit(value=True).alias(f"_{side}"),
        *(pl.col(name).alias(f"{name}_{side}") for name in values),
    )


def _stored(report: Report) -> pl.Series:
    """Generated rows are no part of any version."""
    sequences = ledger.standing().filter(report=report.slug).values_list("sequence", flat=True)
    return pl.Series(list(sequences), dtype=pl.Int64)
