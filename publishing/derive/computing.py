"""Running a derivation, and what it reads its inputs with."""

from contextvars import ContextVar
from dataclasses import replace
from datetime import date
from functools import lru_cache

import polars as pl

from publishing import calendar, gate, ledger
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.derive.derivation import Derivation
from publishing.staging import Table
from publishing.support.fields import Span

_span: ContextVar[Span | None] = ContextVar("span", default=None)


def span_of(day: date) -> Span:
    """The part of a trade date that is being computed."""
    span = _span.get()
    return span if span and calendar.trade_date(span[0]) == day else calendar.day_bounds(day)


def rows_on(report: Report, day: date, **filters: list[str]) -> pl.DataFrame:
    """An input's released rows for a trade date, of every owner and whether or not they have expired."""
    start, end = span_of(day) if report.fits_in_days else calendar.day_bounds(day)
    if report.finest_grain.is_listing and not filters:
        # Every run's derivations read the Master File. Its last ledger entry says whether a kept copy is still good.
        gate.note_read(report, start, end)
        sequence, state = ledger.last_of(report.slug)
        return _listing_on(report, day, min(sequence, ledger.pinned() or sequence), state)
    return gate.read(SYSTEM, report, Query(start=start, end=end, filters=filters)).frame()


@lru_cache(maxsize=16)
def _listing_on(report: Report, day: date, position: int, state: bytes) -> pl.DataFrame:
    return gate.read(SYSTEM, report, replace(Query.days(day), position=position)).frame()


def compute(derivation: Derivation, day: date | None, span: Span) -> Table:
    is_part = span != derivation.whole(day)
    token = _span.set(span if is_part else None)
    try:
        rows = derivation.compute(day or calendar.today())
    finally:
        _span.reset(token)
    if is_part and rows.height:
        rows = rows.filter(pl.col("interval_start").is_between(*span, closed="left"))
    output = derivation.output
    if output.shipped and "market" in rows and (left_out := set(output.shipped.markets) - set(output.markets)):
        rows = rows.remove(pl.col("market").is_in(left_out))
    return Table(output, rows)
