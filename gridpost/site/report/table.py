"""One page of rows, picked from a stream of any length."""

import math

import polars as pl
from django.http import QueryDict

from publishing.api import params, questions
from publishing.reads.questions import first_rows

PAGE_ROWS = 50
MAX_PAGES = 2000


class Pager:
    def __init__(self, schema: pl.Schema, given: QueryDict) -> None:
        self.sort = questions.orders(given, schema.names())
        self.number = params.whole_number(given, "page", 1, 1, MAX_PAGES)
        self.seen = 0
        self._kept = pl.DataFrame(schema=schema)

    def add(self, batch: pl.DataFrame) -> None:
        if self.sort:
            self._kept = first_rows(pl.concat([self._kept, batch]), self.sort, self.last)
        elif self.seen < self.last:
            wanted = batch.head(self.last - self.seen).slice(max(self.first - 1 - self.seen, 0))
            self._kept = pl.concat([self._kept, wanted])
        self.seen += batch.height

    def refuse_past_end(self) -> None:
        if 0 < self.seen < self.first:
            raise params.BadParameter(
                "page", f"page is past the end: the last is {math.ceil(self.seen / PAGE_ROWS):,}."
            )

    @property
    def rows(self) -> pl.DataFrame:
        return self._kept.slice(self.first - 1) if self.sort else self._kept

    @property
    def first(self) -> int:
        return (self.number - 1) * PAGE_ROWS + 1

    @property
    def last(self) -> int:
        return self.number * PAGE_ROWS

    @property
    def last_shown(self) -> int:
        return min(self.last, self.seen)

    @property
    def has_more(self) -> bool:
        return self.seen > self.last

    @property
    def next_number(self) -> int | None:
        return self.number + 1 if self.has_more and self.number < MAX_PAGES else None
