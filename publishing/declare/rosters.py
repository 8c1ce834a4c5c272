"""Whom a report must have values for: its members, which are its nodes, areas or owners."""

from dataclasses import dataclass, field

import polars as pl

from publishing.declare.report import Report

PLACES = ("node", "area", "baa", "as_region", "trading_hub", "interface", "fuel_region", "ghg_area")
"""The keys that name a public report's members. The first that it has is used."""


@dataclass(frozen=True, eq=False)
class Listing:
    """The rows of a listing that name a report's members, in a column of the same name."""

    report: Report
    identity: str
    """The key of the thing listed. Of its rows, the one that took effect last applies."""
    where: pl.Expr = field(default_factory=lambda: pl.lit(True))


@dataclass(frozen=True, kw_only=True)
class Roster:
    listings: tuple[Listing, ...] = ()
    """If they name nobody, the members of the period before are expected."""
    every_interval: bool = True
    """False where a member has rows only in the intervals that it has an award for."""
    sparse: bool = False
    """Rows come and go with events, as binding constraints do, so no member is expected."""


ROSTERS: dict[tuple[str, str], Roster] = {}


def expect(roster: Roster, *slugs: str, markets: tuple[str, ...] = ("",)) -> None:
    """Give reports another roster than the usual, in some markets or in all.

    An input that has no obligation of its own holds back what is derived from it only if it has a roster.
    """
    ROSTERS.update({(slug, market): roster for slug in slugs for market in markets})


def declared_roster(report: Report, market: str) -> Roster | None:
    return ROSTERS.get((report.slug, market)) or ROSTERS.get((report.slug, ""))


def roster_of(report: Report, market: str) -> Roster:
    return declared_roster(report, market) or Roster()


def member_column(report: Report, market: str) -> str | None:
    if roster_of(report, market).sparse:
        return None
    owners = [audience.column for audience in report.audiences if audience.column]
    places = [name for name in PLACES if name in report.key_names]
    return next(iter(owners + places), None)
