"""The rows of each report: from the market model, from a recipe, or failing those from its declaration."""

from datetime import datetime

import polars as pl

from gridpost.demo.book import Book
from gridpost.demo.market import Run, shared
from gridpost.demo.rows import private, public, tail
from gridpost.demo.rows.lesser import RECIPES
from gridpost.demo.rows.models import MODELS
from publishing.declare import Grain
from publishing.timeline.declare import Feed

__all__ = ["MODELS", "private", "public", "rows_for"]


def rows_for(feed: Feed, start: datetime, end: datetime, book: Book | None = None) -> pl.DataFrame:
    report, market = feed
    if feed not in MODELS and report.slug in RECIPES:
        return RECIPES[report.slug].rows(report, market, start, end, book)
    if feed not in MODELS:
        return tail.invent(report, market, start, end)
    grain = report.grain_of(market)
    rows = MODELS[feed].build(shared(Run(market, grain if grain.seconds else Grain.HOUR, start, end, book)))
    return rows.select(name for name in rows.columns if name in report.schema)
