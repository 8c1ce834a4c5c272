"""Which reports the market model fills."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from gridpost.demo.market import Run
from publishing.declare.catalogue import REPORTS
from publishing.timeline.declare import Feed

HISTORY_DAYS = 7
Build = Callable[[Run], pl.DataFrame]


@dataclass(frozen=True)
class Model:
    build: Build
    """Columns that the report does not have are dropped."""
    days: int
    """Whole trade dates of history."""
    also_with: tuple[str, ...]
    """Obligations that it is handed in for, besides its own. With neither, it goes with its market's results."""
    sparse: bool
    """An interval may rightly have no rows."""


MODELS: dict[Feed, Model] = {}


def models(
    slug: str, *markets: str, days: int = HISTORY_DAYS, also_with: tuple[str, ...] = (), sparse: bool = False
) -> Callable[[Build], Build]:
    """Registers a function of a run, for some markets of a report or all of them."""

    def register(build: Build) -> Build:
        report = REPORTS[slug]
        for market in markets or report.markets or ("",):
            MODELS[Feed(report, market)] = Model(build, days, also_with, sparse)
        return build

    return register
