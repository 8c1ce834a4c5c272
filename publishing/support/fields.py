"""PostgreSQL multiranges as model fields."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from django.db import models
from numpy.typing import ArrayLike

Span = tuple[datetime, datetime]


def multirange(pairs: Iterable[tuple[object, object]]) -> str:
    return "{" + ",".join([f'["{start}","{end}")' for start, end in pairs]) + "}"


class MultirangeField(models.Field[Any, Any]):
    """A list of half-open (start, end) pairs."""

    sql_type: str

    def db_type(self, connection: object) -> str:
        return self.sql_type

    def get_prep_value(self, value: Iterable[tuple[object, object]] | None) -> str | None:
        return None if value is None else multirange(value)

    def get_placeholder(self, value: object, compiler: object, connection: object) -> str:
        return f"%s::{self.sql_type}"

    def from_db_value(self, value: Any, expression: object, connection: object) -> list[tuple[Any, Any]]:
        return [(part.lower, part.upper) for part in value or ()]


class NumberSetField(MultirangeField):
    sql_type = "int4multirange"


class TimeSetField(MultirangeField):
    sql_type = "tstzmultirange"


@MultirangeField.register_lookup
class Overlaps(models.Lookup[Any]):
    lookup_name = "overlaps"

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, column_params = self.process_lhs(compiler, connection)
        value, value_params = self.process_rhs(compiler, connection)
        return f"{column} && {value}::{self.lhs.output_field.sql_type}", [*column_params, *value_params]


@models.TextField.register_lookup
class Among(models.Lookup[Any]):
    """`in`, with the list as one parameter. Django and psycopg spend milliseconds on a few hundred separate ones."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, column_params = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s::text[])", [*column_params, _text_array(self.rhs)]


def _text_array(texts: Iterable[str]) -> str:
    """Spelt here, once, since psycopg would spell a list again each time that kept SQL is run."""
    escaped = [text.replace("\\", "\\\\").replace('"', '\\"') for text in texts]
    return "{" + ",".join([f'"{text}"' for text in escaped]) + "}"


def runs(numbers: ArrayLike) -> list[tuple[int, int]]:
    """Whole numbers as the fewest half-open ranges."""
    ordered = np.sort(np.asarray(numbers))
    if not len(ordered):
        return []
    first, last = int(ordered[0]), int(ordered[-1])
    if len(ordered) < 100 and last - first == len(set(ordered.tolist())) - 1:
        return [(first, last + 1)]  # the usual case for one owner's series
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    firsts, lasts = ordered[np.r_[0, breaks + 1]], ordered[np.r_[breaks, -1]]
    return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))


def numbers_in(found: Iterable[tuple[int, int]]) -> np.ndarray:
    """The inverse of `runs`."""
    return np.concatenate([np.empty(0, np.int32), *(np.arange(*run, dtype=np.int32) for run in found)])


def union(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def overlap(spans: Sequence[Span], others: Sequence[Span]) -> bool:
    return any(start < other_end and other_start < end for start, end in spans for other_start, other_end in others)


def clip(spans: Iterable[Span], first: datetime, last: datetime) -> list[Span]:
    return [(max(start, first), min(end, last)) for start, end in spans if start < last and end > first]
