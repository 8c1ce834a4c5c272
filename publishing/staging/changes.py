"""Compare a submission's rows with what stands, apply the rules, and say what is new."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from publishing import ledger, store
from publishing.calendar import INSTANT
from publishing.declare import Check, Report
from publishing.faults import MAX_FAULTS, Fault
from publishing.models import Origin, Publication, Submission
from publishing.staging.slices import Slice, filing_date, lane_columns, span_end
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Batch, stripe_width
from publishing.store import dictionary, points
from publishing.store.points import Op, Selection

ADDED, EXTENDED, CHANGED, REMOVED = range(4)
VERSIONS = {"_publication": pl.Int64, "_derived": pl.Boolean, "_later": pl.Boolean, "_unseen": pl.Boolean}


@dataclass
class ChangeDetector:
    submission: Submission
    slices: Sequence[Slice]
    places: SourceLines
    unseen: Sequence[Publication]
    """Released earlier in this transaction: they count as standing, but nobody has seen them."""

    def __post_init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.mismatched: set[int] = set()

    def news(self, batch: Batch, given: pl.DataFrame) -> pl.DataFrame:
        """The points that would change something, each with `_slice`, `_effect` and `_corrects`."""
        report, terms = batch.report, self.submission
        identity, values = points.identity(report), list(points.value_schema(report))
        standing = self._standing(batch, given)
        op = Op.RESET if terms.replace else Op.MERGE
        if standing.is_empty() and not report.formulas:
            # The usual case, in which every row is new and there is nothing to compare.
            if report.checks:
                self._check(report, given.with_columns(_gone=False), standing)
            return given.select("_slice", *identity, *values, _effect=ADDED, _corrects=False, _op=pl.lit(op, pl.Int8))
        existed = pl.col("_op_old").ne_missing(Op.DELETE) & pl.col("_op_old").is_not_null()
        old = standing.select(
            *identity, *VERSIONS.keys() - {"_publication"}, pl.col("_op", *values).name.suffix("_old")
        )
        rows = given.join(old, on=identity, how="left").with_columns(_gone=False)
        if terms.replace:
            gone = self._covered(
                report, standing.filter(pl.col("_op") != Op.DELETE).join(given, on=identity, how="anti")
            )
            rows = pl.concat(
                [rows, gone.select(*identity, "_slice", _gone=True).join(old, on=identity)], how="diagonal"
            )
        if terms.origin == Origin.DERIVED:
            rows = rows.filter(pl.col("_derived").fill_null(value=True))

        rows = self._with_formulas(report, rows)
        pairs = [(pl.col(name), pl.col(f"{name}_old")) for name in values]
        after = [new if terms.replace else pl.coalesce(new, was) for new, was in pairs]
        altered = [was.is_not_null() & now.ne_missing(was) for now, (_, was) in zip(after, pairs, strict=True)]
        gained = [was.is_null() & new.is_not_null() for new, was in pairs]
        effect = (
            pl.when("_gone").then(REMOVED)
            .when(~existed).then(ADDED)
            .when(pl.any_horizontal(False, *altered)).then(CHANGED)
            .when(pl.any_horizontal(False, *gained)).then(EXTENDED)
        )  # fmt: skip
        corrects = (pl.col("_effect") >= CHANGED) & ~pl.col("_unseen").fill_null(value=False) & report.needs_reason
        news = rows.with_columns(_effect=effect).drop_nulls("_effect").with_columns(_corrects=corrects)

        if news.height:
            self._guard_history(report, news)
        if news.height and report.checks:
            self._check(report, news.with_columns(after), standing)
        ops = pl.when("_gone").then(Op.DELETE).otherwise(op).cast(pl.Int8)
        return news.select("_slice", *identity, *values, "_effect", "_corrects", _op=ops)

    def _with_formulas(self, report: Report, rows: pl.DataFrame) -> pl.DataFrame:
        if not report.formulas:
            return rows
        keys = dictionary.load(report).name(rows.select(points.identity(report)))
        before = keys.hstack(rows.select(pl.col(f"{name}_old").alias(name) for name in report.measure_names))
        merged = [pl.coalesce(name, f"{name}_old") for name in report.measure_names]
        for formula in report.formulas:
            name = formula.meta.output_name()
            after = keys.hstack(rows.select(report.measure_names if self.submission.replace else merged))
            follows = before.select(pl.col(name).is_null() | (pl.col(name) == formula) | self.submission.replace)
            worked = after.with_columns(formula.cast(report.schema[name]))[name]
            if worked.dtype.is_float():
                worked = worked.set(~worked.is_finite(), None).set(worked == 0, 0.0)
            rows = rows.with_columns(pl.coalesce(name, pl.when(follows.to_series()).then(worked)))
        return rows

    def _standing(self, batch: Batch, given: pl.DataFrame) -> pl.DataFrame:
        """Stored rows that the batch could touch, deleted ones included, with facts on their publications."""
        report, days = batch.report, list(dict.fromkeys(day for day, _ in batch.cells))
        mine = [part for part in self.slices if part.report is report and part.trade_date in days and part.covers]
        lanes = {part.lane for part in mine}
        found = ledger.active_releases().filter(report=report.slug)
        selection = Selection(days, [])
        if not report.finest_grain.is_listing:
            found = found.filter(trade_date__in=days)
        if report.fits_in_days and mine:
            start, end = min(part.covers[0][0] for part in mine), max(part.covers[-1][1] for part in mine)
            found = found.filter(period_end__gt=start, period_start__lt=end)
            selection = Selection(days, [], None, start, end)
        fields = ("id", "origin", "submission_id", "report", "market", "trade_date", "owners")
        unseen = [tuple(getattr(publication, name) for name in fields) for publication in self.unseen]
        versions = [
            (pk, origin == Origin.DERIVED, origin != Origin.DERIVED and submission > self.submission.pk, is_unseen)
            for is_unseen, entries in ((False, found.values_list(*fields)), (True, unseen))
            for pk, origin, submission, slug, market, day, owners in entries
            if (slug, market, day, tuple(owners)) in lanes
        ]
        if not versions:
            return pl.DataFrame(schema={**points.schema(report), **VERSIONS})
        stored = self._stored(batch, given, replace(selection, publications=[version[0] for version in versions]))
        return stored.join(pl.DataFrame(versions, schema=VERSIONS, orient="row"), on="_publication")

    def _stored(self, batch: Batch, given: pl.DataFrame, selection: Selection) -> pl.DataFrame:
        """The rows given again; or all of the batch's stripes, if the others could be removed or checked."""
        report, width = batch.report, stripe_width(batch.report)
        whole = self.submission.replace or any(check.spans_rows for check in report.checks)
        numbers = np.arange(len(dictionary.load(report)))
        stripes = [stripe for _, stripe in batch.cells]
        series = numbers[np.isin(numbers // width, stripes)] if whole else given["_series"].unique().to_numpy()
        cells = pl.DataFrame(batch.cells, schema={"_day": pl.Date, "_stripe": pl.Int32}, orient="row")
        frames = [pl.DataFrame(schema=points.schema(report))]
        for found in store.read(report, replace(selection, series=series), 300_000):
            if whole:
                placed = found.with_columns(filing_date(report), _stripe=pl.col("_series") // width)
                wanted = placed.join(cells, on=cells.columns, how="semi", nulls_equal=True).select(found.columns)
            else:
                wanted = found.join(given, on=points.identity(report), how="semi")
            frames.append(points.fold(report, wanted))
        return pl.concat(frames)

    def _covered(self, report: Report, rows: pl.DataFrame) -> pl.DataFrame:
        """The stored rows that a slice of the same market and owner covers, each with that `_slice`."""
        lane = [*lane_columns(report), "_day"]
        rows = dictionary.load(report).name(rows).with_columns(filing_date(report), span_end(report))
        numbers: dict[object, int] = {}
        spans = [
            (numbers.setdefault(part.lane, len(numbers)), part.number, start, end)
            for part in self.slices
            if part.report is report
            for start, end in part.covers
        ]
        lanes = rows.select(lane).unique()
        keys = [(report.slug, row.get("market", ""), row["_day"], report.owners_of(row)) for row in lanes.to_dicts()]
        lanes = lanes.with_columns(_lane=pl.Series([numbers.get(key) for key in keys], dtype=pl.Int64))
        covers = pl.DataFrame(
            spans, {"_lane": pl.Int64, "_slice": pl.Int32, "_from": INSTANT, "_to": INSTANT}, orient="row"
        )
        return (
            rows.join(lanes.drop_nulls("_lane"), on=lane, nulls_equal=True)
            .sort("_end")
            .join_asof(
                covers.sort("_from"),
                left_on="_end",
                right_on="_from",
                by="_lane",
                allow_exact_matches=False,
                check_sortedness=False,
            )
            .filter(pl.col("_to") > pl.col("interval_start"))
        )

    def _guard_history(self, report: Report, news: pl.DataFrame) -> None:
        undoing = news.filter("_later", pl.col("_effect") != EXTENDED)
        self._note(self.faults, report, undoing, "it would undo a publication that was handed in after it")
        if not self.submission.reason:
            message = "a published value would change, so give a reason (--reason)"
            self._note(self.faults, report, news.filter("_corrects"), message)

    def _check(self, report: Report, after: pl.DataFrame, standing: pl.DataFrame) -> None:
        identity, values = points.identity(report), list(points.value_schema(report))
        rows = after.filter(~pl.col("_gone")).select("_place", "_slice", *identity, *values)
        if standing.height and any(check.spans_rows for check in report.checks):
            others = standing.filter(pl.col("_op") != Op.DELETE).join(after, on=identity, how="anti")
            rows = pl.concat([rows, others.select(*identity, *values)], how="diagonal")
        rows = points.unpack_groups(report, dictionary.load(report).name(rows))
        for check in report.checks:
            self._apply(report, check, rows.filter(check.failing).drop_nulls("_slice"))

    def _apply(self, report: Report, check: Check, failing: pl.DataFrame) -> None:
        accepted = self.submission.accept_mismatch and not check.only_warns
        if accepted:
            self.mismatched.update(failing["_slice"].unique())
        advice = "" if accepted or check.only_warns else "; --accept-mismatch publishes it all the same"
        self._note(
            self.warnings if accepted or check.only_warns else self.faults, report, failing, check.message + advice
        )

    def _note(self, into: list[Fault], report: Report, rows: pl.DataFrame, message: str) -> None:
        if rows.height and len(into) < MAX_FAULTS:
            named = rows if all(key.name in rows for key in report.text_keys) else dictionary.load(report).name(rows)
            subject = " ".join([report.slug, *(f"{{{name}}}" for name in report.order)])
            into += self.places.faults(named, f"{subject}: {message}")[: MAX_FAULTS - len(into)]
