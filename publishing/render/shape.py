"""What a download holds."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from publishing.declare import Column, Report, Type


@dataclass(frozen=True)
class Shape:
    """Some of a report's columns, with its instants on some clock."""

    slug: str
    columns: tuple[Column, ...]
    time_zone: str = "UTC"

    @cached_property
    def schema(self) -> pl.Schema:
        instant = pl.Datetime("us", self.time_zone)
        return pl.Schema({each.name: instant if each.type is Type.INSTANT else each.dtype for each in self.columns})

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        columns = (rows[name] for name in self.schema)
        if self.time_zone == "UTC":
            return pl.DataFrame(list(columns))
        return pl.DataFrame(
            [each.dt.convert_time_zone(self.time_zone) if each.dtype == pl.Datetime else each for each in columns]
        )


Written = Report | Shape
