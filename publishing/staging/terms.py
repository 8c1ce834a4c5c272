"""What goes into a submission, and what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, NamedTuple, Protocol

import polars as pl

from publishing.declare import Report
from publishing.models import Draft, Origin, Publication
from publishing.support.faults import Fault


@dataclass(frozen=True)
class Table:
    """Typed rows for one report. A file may arrive as many tables.

    `rows` has `interval_start`, the keys and any of the measures; `interval_end` where the grain does not
    fix it; and `_line` if it came from a file. Several rows may each give some measures of one key and start.
    A `known_since` column tells vintages apart.
    """

    report: Report
    rows: pl.DataFrame
    file: str = ""


@dataclass(frozen=True)
class Scope:
    """A stretch of a report that a replacement is the whole truth for, even where it has no rows."""

    report: Report
    start: datetime
    end: datetime
    markets: Sequence[str] = ()
    owners: Sequence[str] = ()
    """It reaches only the lanes that have exactly these. By default, it reaches all."""


class Input(NamedTuple):
    """A span of a report that derived rows were computed from, and the ledger position that it was read at."""

    report: str
    start: datetime
    end: datetime
    position: int


@dataclass(frozen=True, kw_only=True)
class Terms:
    submitter: str
    reason: str = ""
    release_at: datetime | None = None
    replace: bool = False
    accept_mismatch: bool = False
    dry_run: bool = False
    origin: Origin = Origin.LOADED
    source: str = ""
    """Where mirrored data came from. Public."""
    checksum: str = ""
    scopes: Sequence[Scope] = ()
    on_hold: bool = False
    """Keep it back until an operator resumes it."""
    address: str = ""
    """Where it was sent from, for the audit trail."""
    inputs: Sequence[Input] = ()
    known_since: datetime | None = None
    """When the source first gave out the rows that do not say so themselves."""
    replaces_only: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """A replacement removes only rows that have these text keys, because the others were not asked for."""


@dataclass(frozen=True)
class Outcome:
    """What a submission did, or would do, to one report, market, trade date and owner."""

    report: str
    market: str
    trade_date: date | None
    owners: tuple[str, ...]
    status: Literal["published", "held", "unchanged"]
    rows: int
    added: int
    changed: int
    removed: int
    release_at: datetime | None
    publication: Publication | None = None
    draft: Draft | None = None
    amends: int | None = None
    """The waiting draft that it went into. Its counts are then those of the whole draft."""
    on_hold: bool = False
    """An operator's hold on the lane keeps it back, whatever `release_at` says."""
    known_since: datetime | None = None


@dataclass(frozen=True)
class Sample:
    """Some rows of a report, as they are published and as they would be."""

    report: Report
    before: pl.DataFrame
    after: pl.DataFrame


@dataclass
class Receipt:
    outcomes: list[Outcome] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    """Of a dry run, the first changes to each report."""
    submission: int | None = None
    """Its number, by which it can be withdrawn as a whole. None if nothing was stored."""

    @property
    def publications(self) -> list[Publication]:
        return [outcome.publication for outcome in self.outcomes if outcome.publication]


class Observer(Protocol):
    """A check that needs more than staging can reach, such as the gate."""

    def see(self, report: Report, rows: pl.DataFrame) -> None:
        """Called with each batch of validated rows."""

    def warnings(self, receipt: Receipt) -> list[Fault]:
        """Called once the submission is stored, or its dry run undone."""
