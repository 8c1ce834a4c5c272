"""Pages of rows, by key. A cursor pins the ledger position, so a correction cannot shift a walk under way."""

import base64
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import polars as pl

from publishing import gate, ledger
from publishing.api.params import BadParameter
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.support.faults import Superseded


@dataclass(frozen=True)
class Cursor:
    position: int
    last: pl.DataFrame
    """The ordering columns of the last row given."""

    def __str__(self) -> str:
        values = self.last.select(pl.all().to_physical()).row(0)
        return base64.urlsafe_b64encode(json.dumps([self.position, *values]).encode()).decode().rstrip("=")

    @classmethod
    def parse(cls, report: Report, text: str) -> "Cursor":
        try:
            position, *values = json.loads(base64.urlsafe_b64decode(text + "=" * (-len(text) % 4)))
            schema = {name: report.schema[name] for name in report.order}
            physical = pl.DataFrame(schema=schema).select(pl.all().to_physical()).schema
            last = pl.DataFrame([values], schema=physical, orient="row").cast(schema)  # type: ignore[arg-type]
            if isinstance(position, int) and 0 <= position < 2**62 and None not in last.row(0):
                return cls(position, last)
        except (ValueError, TypeError, OverflowError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            pass
        raise BadParameter("after", "after is not a cursor from this report's `next` link.")

    def require_standing(self, reading: gate.Reading) -> None:
        """The pages before and after a repair would not be of one moment."""
        was_lost = ledger.kept_by_restore(self.position) is not None
        if was_lost or reading.has_lost_rows_since(self.position):
            raise Superseded("Rows of this answer were withdrawn or moved since its first page. Start again from that.")

    def narrow(self, report: Report, query: Query) -> Query:
        start = query.start
        if report.fits_in_days:
            microseconds = self.last["interval_start"].to_physical().item()
            start = max(start, datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=microseconds))
        return replace(query, start=start, position=self.position)

    def after(self) -> pl.Expr:
        later = pl.lit(value=False)
        for column in reversed(self.last.get_columns()):
            later = (pl.col(column.name) > column.item()) | ((pl.col(column.name) == column.item()) & later)
        return later


def page(
    report: Report, frames: Iterable[pl.DataFrame], limit: int, position: int, cursor: Cursor | None = None
) -> tuple[pl.DataFrame, Cursor | None]:
    """`limit` rows, or a few more to finish a group; and the cursor of the next page, if there is one."""
    rows = pl.DataFrame(schema=report.schema)
    for frame in frames:
        rows = pl.concat([rows, frame.filter(cursor.after()) if cursor else frame])
        if rows.height > limit and report.order:
            following = Cursor(position, rows.slice(limit - 1, 1).select(report.order))
            if remaining := rows.select(following.after().sum()).item():
                return rows.head(rows.height - remaining), following
    return rows, None
