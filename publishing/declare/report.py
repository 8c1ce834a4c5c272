"""A report is one typed declaration; validation, storage, pages and downloads follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import polars as pl

from publishing import calendar
from publishing.calendar import ChangingGrain, Grain
from publishing.declare import columns as standard
from publishing.declare.audiences import PUBLIC, Audience, owner_right
from publishing.declare.columns import Column, Type
from publishing.declare.first_view import FirstView
from publishing.declare.released import in_released_order
from publishing.declare.retention import Retention
from publishing.market import current

if TYPE_CHECKING:
    from publishing.declare.query import Query

START = pl.col("interval_start")


@dataclass(frozen=True)
class Due:
    obligation: str
    markets: tuple[str, ...]
    """Empty means all the report's markets."""
    optional: bool = False
    """It is listed under the obligation and waits for its release time, but is not needed to meet it."""


def due(obligation: str, *markets: str, optional: bool = False) -> Due:
    return Due(obligation, markets, optional)


EVENT_DRIVEN: tuple[Due, ...] = ()


@dataclass(frozen=True, eq=False)
class Check:
    """A rule tested on rows as they would stand after merging."""

    message: str
    """A format string over the row's columns."""
    failing: pl.Expr
    only_warns: bool = False
    spans_rows: bool = False
    """The expression looks across rows (with `over`), so it is given all rows of the intervals touched."""
    per_owner: bool = False
    """It spans only rows of one owner, so a large day may be checked a few owners at a time."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Report:
    slug: str
    title: str
    group: str
    """The tab that lists it in the catalogue."""
    description: str
    first_view: FirstView = field(default_factory=FirstView)
    """What its page opens on. By default, every series of the first measure that has values."""
    audiences: tuple[Audience, ...] = (PUBLIC,)
    grain: Grain | Mapping[str, Grain | ChangingGrain]
    """One grain, or a grain for each market. `intervals_of` gives those of the market's definition."""
    keeps_grain: bool = False
    """A shipped report that does not follow its market's interval, as bids are by the hour in any market."""
    markets: tuple[str, ...] = ()
    """Adds `market` as the first key. Taken from `grain` when that is a mapping."""
    keys: tuple[Column, ...] = ()
    measures: tuple[Column, ...] = ()
    grouped: bool = False
    """Rows that share a key and start (a curve, a bid) are replaced whole and kept in order, repeats included."""
    obligations: tuple[Due, ...]
    market_result: bool = True
    """Embargoed until its market closes. False for forecasts, limits, outages, inputs and listings."""
    needs_reason: bool = True
    """Changing a published value needs a reason. False for what is refreshed as a matter of course."""
    retention: Retention | None = None
    checks: tuple[Check, ...] = ()
    formulas: tuple[pl.Expr, ...] = ()
    """Each is named for a measure, and works it out from the merged row when a submission leaves it out.

    A stored value that the formula did not give is left alone.
    """
    prepare: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    """Completes or masks a submission's rows, all at once, before they are stored. It must keep `_place`."""
    generate: Callable[["Query"], pl.DataFrame] | None = None
    """Makes a public report's rows on request. Loaded rows with the same key and start take their place."""
    evidence: str = ""
    """The tariff or manual section behind the report, and what in it is unconfirmed."""
    shipped: "Report | None" = None
    """Of a report that ships, its declaration before it was fitted to the market."""

    def __post_init__(self) -> None:
        if isinstance(self.grain, Mapping):
            object.__setattr__(self, "markets", tuple(self.grain))
        if self.shipped and self.shipped.slug != self.slug:
            # A copy under another slug is a report of its own.
            object.__setattr__(self, "shipped", None)
        if problem := self._problem():
            raise ValueError(f"Report {self.slug}: {problem}.")

    def _problem(self) -> str | None:
        names = [column.name for column in self.columns]
        required_text_keys = {key.name for key in self.text_keys if not key.optional}
        if len(set(names)) < len(names):
            return "two columns share a name"
        if len(self.grains) > 1 and not all(grain.is_fixed for grain in self.grains):
            return "only fixed grains can be mixed"
        if any(key.type in (Type.NUMBER, Type.BOOLEAN) for key in self.keys):
            return "a key is text, an integer, a date or an instant"
        if any(audience.column and audience.column not in required_text_keys for audience in self.audiences):
            return "an audience's column must be a required text key"
        if not self.audiences or (PUBLIC in self.audiences and len(self.audiences) > 1):
            return "it is either public or has private audiences"
        if any(market not in self.markets for entry in self.obligations for market in entry.markets):
            return "an obligation names a market that the report does not have"
        if self.generate and not self.is_public:
            return "only public reports can be generated"
        if self.grouped and (self.formulas or not self.measures):
            return "a group needs measures, and can have no formulas"
        return None

    def __repr__(self) -> str:
        return f"<Report {self.slug}>"

    @property
    def is_public(self) -> bool:
        return PUBLIC in self.audiences

    @property
    def allows_repeats(self) -> bool:
        """Several rows may share a start and the keys that the source gives: as a group, or told by `OCCURRENCE`."""
        return self.grouped or standard.OCCURRENCE in self.keys

    @property
    def section(self) -> Literal["oasis", "cmri"]:
        return "oasis" if self.is_public else "cmri"

    @cached_property
    def grains(self) -> frozenset[Grain]:
        declared = self.grain.values() if isinstance(self.grain, Mapping) else [self.grain]
        return frozenset(grain for each in declared for grain in ([each] if isinstance(each, Grain) else each.grains))

    @cached_property
    def finest_grain(self) -> Grain:
        return next(grain for grain in Grain if grain in self.grains)

    def grains_of(self, market: str) -> ChangingGrain:
        declared = self.grain[market] if isinstance(self.grain, Mapping) else self.grain
        return ChangingGrain(declared, ()) if isinstance(declared, Grain) else declared

    def grain_of(self, market: str, when: date | datetime | None = None) -> Grain:
        """The grain of a trade date or an instant. By default, today's."""
        if not isinstance(self.grain, Mapping):
            return self.grain
        declared = self.grain[market]
        if isinstance(declared, Grain):
            return declared
        return declared.at(when) if isinstance(when, datetime) else declared.on(when or calendar.today())

    @cached_property
    def fits_in_days(self) -> bool:
        """Every row is a fixed interval inside one trade date."""
        return all(grain.seconds or grain is Grain.DAY for grain in self.grains)

    @cached_property
    def store(self) -> Literal["series", "records"]:
        numbers = bool(self.measures) and all(measure.type is Type.NUMBER for measure in self.measures)
        named = self.text_keys == self.key_columns
        return "series" if numbers and named and self.fits_in_days and not self.grouped else "records"

    @cached_property
    def key_columns(self) -> tuple[Column, ...]:
        if not self.markets:
            return self.keys
        return (standard.text("market", "The market or run.", choices=self.markets), *self.keys)

    @cached_property
    def text_keys(self) -> tuple[Column, ...]:
        return tuple(key for key in self.key_columns if key.type is Type.TEXT)

    @cached_property
    def time_columns(self) -> tuple[Column, ...]:
        if self.grain is Grain.STATIC:
            return ()
        period = (standard.INTERVAL_START, standard.INTERVAL_END)
        return period if self.grain is Grain.EFFECTIVE else (*period, standard.TRADE_DATE, standard.HOUR_ENDING)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """What a download holds, in order."""
        stamps = standard.PUBLISHED_AT, standard.PUBLICATION
        return in_released_order(self.slug, (*self.time_columns, *self.key_columns, *self.measures, *stamps))

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    @cached_property
    def key_names(self) -> list[str]:
        return [key.name for key in self.key_columns]

    @cached_property
    def measure_names(self) -> list[str]:
        return [measure.name for measure in self.measures]

    @cached_property
    def order(self) -> list[str]:
        """The columns that identify and sort a row, or a group of rows."""
        return ["interval_start", *self.key_names] if self.time_columns else self.key_names

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def owners_of(self, row: Mapping[str, str]) -> tuple[str, ...]:
        rights = {owner_right(a.kind, row[a.column]) if a.column else a.kind for a in self.audiences}
        return tuple(sorted(rights))

    @cached_property
    def market_synonyms(self) -> dict[str, str]:
        """Map the other names that its markets go by to the report's own."""
        synonyms: dict[str, str] = {}
        for name in self.markets:
            market = current().market(name)
            other_names = market.also_called + (market.alone_called if len(self.markets) == 1 else ())
            synonyms |= {other: name for other in other_names if other not in self.markets}
        return synonyms

    def has_grain(self, grain: Grain, start: pl.Expr = START) -> pl.Expr:
        """Whether each row has this grain, by its market and its start."""
        if len(self.grains) == 1:
            return pl.lit(grain in self.grains)
        steady = [market for market in self.markets if self.grains_of(market).grains == [grain]]
        cases = [pl.col("market").is_in(steady)] if steady else []
        for market in self.markets:
            changing = self.grains_of(market)
            bounds = [calendar.BEGINNING, *(calendar.at(since) for since, _ in changing.changes), calendar.FOREVER]
            for each, (first, end) in zip(changing.grains, pairwise(bounds), strict=True):
                if changing.changes and each is grain:
                    cases.append((pl.col("market") == market) & (start >= first) & (start < end))
        return pl.any_horizontal(cases)

    def by_grain(self, build: Callable[[Grain], pl.Expr], start: pl.Expr = START) -> pl.Expr:
        """An expression that follows each row's own grain."""
        if len(self.grains) == 1:
            return build(self.finest_grain)
        return pl.coalesce(pl.when(self.has_grain(grain, start)).then(build(grain)) for grain in self.grains)

    def interval_end(self) -> pl.Expr:
        if not self.finest_grain.is_fixed:
            return pl.col("interval_end")
        return self.by_grain(lambda grain: calendar.ends(pl.col("interval_start"), grain)).alias("interval_end")
