"""Apply the rules of a submission to what its rows would change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from publishing.declare import Check, Report
from publishing.models import Origin, Publication, Submission
from publishing.staging import restatements
from publishing.staging.changes import ADDED, CHANGED, EXTENDED, IS_REMOVAL, compare, merged
from publishing.staging.history import History
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Batch
from publishing.store import dictionary, points
from publishing.support.faults import MAX_FAULTS, Fault


@dataclass
class ChangeDetector:
    submission: Submission
    slices: Collection[Slice]
    places: SourceLines
    unseen: Sequence[Publication]
    keeps_old_values: bool = False
    """For a preview, which shows them even where nothing is stored."""

    def __post_init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.mismatched: set[int] = set()

    def compare(self, batch: Batch, given: pl.DataFrame) -> pl.DataFrame:
        """As `changes.compare`, with `_corrects`. Breaches of the rules are added to `faults` and `warnings`."""
        report = batch.report
        stored = History(self.unseen).beneath(batch, given, self.slices)
        if stored.is_empty() and not report.formulas and not self.keeps_old_values:
            # The usual case, in which every row is new and there is nothing to compare.
            self._check(report, given, stored)
            return given.with_columns(_effect=ADDED, _corrects=False)

        rows = compare(report, given, stored, self.slices)
        if self.submission.origin == Origin.DERIVED:
            rows = not_loaded(batch, rows)
        corrects = (pl.col("_effect") >= CHANGED) & ~pl.col("_unseen").fill_null(value=False) & report.needs_reason
        rows = rows.with_columns(_corrects=corrects)
        changes = rows.drop_nulls("_effect")
        if changes.height:
            self._guard_history(report, changes)
            self._check(report, changes.with_columns(map(merged, points.value_schema(report))), stored)
        return rows

    def _guard_history(self, report: Report, changes: pl.DataFrame) -> None:
        handed_in = {part.number: part.last_submission for part in self.slices}
        is_later = pl.col("_submission") > pl.col("_slice").replace_strict(handed_in, return_dtype=pl.Int64)
        undoing = changes.filter(is_later, ~pl.col("_derived"), pl.col("_effect") != EXTENDED)
        self._note(self.faults, report, undoing, "it would undo a publication that was handed in after it")
        # A copy has the reason that its source gave, or none.
        is_copy = self.submission.origin == Origin.MIRRORED
        if without_reason := [part.number for part in self.slices if not (part.reason or is_copy)]:
            message = "a published value would change, so give a reason (--reason)"
            self._note(
                self.faults, report, changes.filter("_corrects", pl.col("_slice").is_in(without_reason)), message
            )

    def _check(self, report: Report, after: pl.DataFrame, stored: pl.DataFrame) -> None:
        if not report.checks:
            return
        identity, values = points.identity(report), list(points.value_schema(report))
        rows = after.filter(~IS_REMOVAL).select("_place", "_slice", *identity, *values)
        if stored.height and any(check.spans_rows for check in report.checks):
            others = stored.filter(~IS_REMOVAL).join(after, on=identity, how="anti")
            rows = pl.concat([rows, others.select(*identity, *values)], how="diagonal")
        rows = points.unpack_groups(report, dictionary.load(report).name(rows))
        # Worked out together, so that checks which share an expression share its cost.
        failures = rows.lazy().select(check.failing.alias(str(n)) for n, check in enumerate(report.checks)).collect()
        for check, failing in zip(report.checks, failures.get_columns(), strict=True):
            if failing.any():
                self.apply(report, check, rows.filter(failing).drop_nulls("_slice"))

    def apply(self, report: Report, check: Check, failing: pl.DataFrame) -> None:
        if check.only_warns:
            self._note(self.warnings, report, failing, check.message)
            return
        is_accepted = pl.col("_slice").is_in([part.number for part in self.slices if part.accept_mismatch])
        accepted = failing.filter(is_accepted)
        self.mismatched.update(accepted["_slice"].unique())
        self._note(self.warnings, report, accepted, check.message)
        advice = "; --accept-mismatch publishes it all the same"
        self._note(self.faults, report, failing.filter(~is_accepted), check.message + advice)

    def _note(self, into: list[Fault], report: Report, rows: pl.DataFrame, message: str) -> None:
        if rows.height and len(into) < MAX_FAULTS:
            named = rows if all(key.name in rows for key in report.text_keys) else dictionary.load(report).name(rows)
            subject = " ".join([report.slug, *(f"{{{name}}}" for name in report.order)])
            into += self.places.faults(named, f"{subject}: {message}")[: MAX_FAULTS - len(into)]


def not_loaded(batch: Batch, compared: pl.DataFrame) -> pl.DataFrame:
    """The compared rows that a derivation may touch. A loaded row stands in, even one that matched what was derived."""
    rows = compared.filter(pl.col("_derived").fill_null(value=True))
    for restated in restatements.rows_on(batch.report, {day for day, _ in batch.cells}):
        rows = rows.join(restated, on=points.identity(batch.report), how="anti")
    return rows
