"""A row with a time but no keys or values says that a sparse report, such as shadow prices, has no rows then."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from publishing import calendar
from publishing.declare import Report
from publishing.declare.rosters import roster_of
from publishing.staging import validate
from publishing.staging.source_lines import SourceLines
from publishing.staging.terms import Scope
from publishing.support.faults import Fault
from publishing.support.fields import Span, union
from publishing.timeline.restatements import note_empty
from publishing.timeline.times import period_at


@dataclass
class EmptyIntervals:
    spans: dict[tuple[Report, str], list[Span]] = field(default_factory=lambda: defaultdict(list))

    def take_from(self, report: Report, rows: pl.DataFrame, lines: SourceLines) -> tuple[pl.DataFrame, list[Fault]]:
        """Returns the other rows, and any faults in the times or markets of those taken."""
        required = [key for key in report.text_keys if key.name != "market" and not key.optional]
        if not (required and report.finest_grain.is_fixed and roster_of(report, "").sparse):
            return rows, []
        given = [column.name for column in (*report.keys, *report.measures) if column.name in rows]
        is_blank = pl.all_horizontal(
            pl.lit(True), *(pl.col(name).cast(pl.String).fill_null("") == "" for name in given)
        )
        blank = rows.filter(is_blank) if given else rows
        if blank.is_empty():
            return rows, []
        stand_ins = {key.name: pl.lit(key.choices[0] if key.choices else "NONE") for key in required}
        valid, faults = validate.conform(report, blank.with_columns(**stand_ins), lines)
        markets = valid["market"] if report.markets else [""] * valid.height
        for market, start in zip(markets, valid["interval_start"], strict=True):
            self.spans[report, market].append(period_at(start, report.grain_of(market, start)))
        return rows.filter(~is_blank) if given else rows.clear(), faults

    def scopes(self) -> list[Scope]:
        """What a replacement clears."""
        return [
            Scope(report, *span, markets=[market] if market else [])
            for (report, market), spans in self.spans.items()
            for span in union(spans)
        ]

    def record(self, release_at: datetime | None) -> list[Fault]:
        """Returns what the receipt should say."""
        notes = []
        for (report, market), spans in self.spans.items():
            note_empty(report, market, spans, release_at)
            times = ", ".join(f"{calendar.iso(start)} to {calendar.iso(end)}" for start, end in union(spans))
            notes.append(Fault(f"{' '.join(filter(None, [report.slug, market]))} has nothing to report for {times}."))
        return notes
