"""A batch of a file's cells as text, and their conversion to values."""

from dataclasses import dataclass

import polars as pl

from publishing.calendar import INSTANT
from publishing.declare import Type
from publishing.faults import MOST_FAULTS, Fault, Refused


@dataclass
class Sheet:
    file: str
    cells: pl.DataFrame
    """Text columns under lower snake case headers, an empty cell being null; and `_line`."""

    @property
    def columns(self) -> list[str]:
        return [name for name in self.cells.columns if name != "_line"]

    def parse(self, types: dict[str, Type]) -> pl.DataFrame:
        """`_line` and these columns as values. Raises `Refused` with the line and column of each bad cell."""
        parsed = self.cells.select("_line", *(_parser(name, kind) for name, kind in types.items()))
        faults = [
            fault
            for name, kind in types.items()
            for fault in self.faults(
                parsed[name].is_null() & self.cells[name].is_not_null(), name, f"is not a valid {kind}"
            )
        ]
        if faults:
            raise Refused(faults)
        return parsed

    def faults(self, failing: pl.Series | pl.Expr, column: str, complaint: str) -> list[Fault]:
        rows = self.cells.filter(failing).select("_line", column).head(MOST_FAULTS)
        return [Fault(f"{value!r} {complaint}", self.file, line, column) for line, value in rows.iter_rows()]


def _parser(name: str, kind: Type) -> pl.Expr:
    cell = pl.col(name)
    return {
        Type.TEXT: cell,
        Type.NUMBER: cell.cast(pl.Float64, strict=False),
        Type.INTEGER: cell.cast(pl.Int64, strict=False),
        Type.BOOLEAN: cell.str.to_lowercase().replace_strict(
            {"true": True, "false": False, "y": True, "n": False}, default=None
        ),
        Type.DATE: cell.str.to_date("%Y-%m-%d", strict=False),
        Type.INSTANT: cell.str.to_datetime("%+", strict=False, time_zone="UTC").cast(INSTANT),
    }[kind]
