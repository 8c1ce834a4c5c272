"""Public totals that are left out to hide a participant: saying which, and the operator's exemptions."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from publishing import calendar
from publishing.declare import Report
from publishing.models import Fact, Withheld
from publishing.support.fields import Span, clip, union
from publishing.timeline.alerts import raise_alert

EXEMPTIONS = "exempt totals"
EVERY_TOTAL = ""
MAX_NAMED = 20


@dataclass
class _Collection:
    report: Report
    frames: list[pl.DataFrame] = field(default_factory=list)


_collection: ContextVar[_Collection | None] = ContextVar("withheld", default=None)


@contextmanager
def collecting(report: Report) -> Iterator[list[pl.DataFrame]]:
    """Gathers what `note` is told while a report is being computed."""
    collection = _Collection(report)
    token = _collection.set(collection)
    try:
        yield collection.frames
    finally:
        _collection.reset(token)


def note(cells: pl.DataFrame, measure: str) -> None:
    """`cells` has `interval_start` and the keys, as far as they are known, of totals that were left out."""
    collection = _collection.get()
    if collection is None or cells.is_empty():
        return
    report = collection.report
    words: list[pl.Expr] = [pl.col(key.name) for key in report.keys if key.name in cells]
    if len(report.measures) > 1 or not words:
        words.append(pl.lit(measure))
    market = pl.col("market") if "market" in cells and report.markets else pl.lit(next(iter(report.markets), ""))
    total = pl.concat_str(words, separator=" ", ignore_nulls=True).str.strip_chars()
    named = cells.with_columns(market=market, total=total)
    collection.frames.append(named.select("market", "total", "interval_start", report.interval_end()))


def record(report: Report, day: date, span: Span, frames: list[pl.DataFrame]) -> None:
    """What is withheld in one span of a date, in place of what was."""
    stored = Withheld.objects.filter(report=report.slug, trade_date=day)
    before = {(row.market, row.total): row.covers for row in stored}
    spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
    for name, covers in before.items():
        spans[name] = clip(covers, calendar.BEGINNING, span[0]) + clip(covers, span[1], calendar.FOREVER)
    for frame in frames:
        for market, total, start, end in frame.unique().iter_rows():
            spans[market, total] += clip([(start, end)], *span)
    after = {name: union(covers) for name, covers in spans.items() if covers}
    if after == before:
        return
    stored.delete()
    Withheld.objects.bulk_create(
        Withheld(report=report.slug, market=market, trade_date=day, total=total, covers=covers)
        for (market, total), covers in after.items()
    )
    # One alert for each total, since a thin one is withheld day after day.
    for market, total in sorted(after.keys() - before.keys())[:MAX_NAMED]:
        subject = " ".join(filter(None, [report.slug, market, total]))
        advice = f"If the tariff makes it public, exempt it: gridpost timeline exempt {report.slug} --reason TEXT"
        body = f"It was first withheld for {day}, to hide a participant's own figure. {advice}"
        raise_alert(f"withheld:{subject}", f"A public total is withheld: {subject}", body)


def exemptions() -> dict[str, list[str]]:
    """By report, the key values whose totals are never withheld."""
    return dict(json.loads(Fact.read(EXEMPTIONS) or "{}"))


def set_exemption(slug: str, value: str, *, is_exempt: bool) -> None:
    found = exemptions()
    values = set(found.get(slug, ())) - {value}
    found[slug] = sorted(values | {value} if is_exempt else values)
    Fact.write(EXEMPTIONS, json.dumps(found))


def exempt(cells: pl.DataFrame, report: Report | None = None) -> pl.Expr:
    """True for those of the cells that are exempt in a report: by default, the one being computed."""
    collection = _collection.get()
    report = report or (collection.report if collection else None)
    values = exemptions().get(report.slug, []) if report else []
    if report is None or not values or EVERY_TOTAL in values:
        return pl.lit(bool(values))
    return pl.any_horizontal(False, *(pl.col(key.name).is_in(values) for key in report.text_keys if key.name in cells))
