"""A resource has one owner on a trade date, and an owner should be someone who can read its rows."""

import difflib
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from django.db import connection

from publishing import calendar, ledger
from publishing.access.models import Entity
from publishing.declare import Check, Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.ownership import Ownership, ownerships_of
from publishing.models import Origin, Publication
from publishing.staging import amendments, parts
from publishing.staging.changes import IS_REMOVAL
from publishing.staging.detector import ChangeDetector
from publishing.staging.history import History
from publishing.staging.slices import Slice, filing_date
from publishing.staging.terms import Outcome
from publishing.store import dictionary, points
from publishing.support.conf import Setting
from publishing.support.faults import Fault, Refused
from publishing.support.fields import runs

REFUSE_UNKNOWN = Setting(
    "GRIDPOST_REFUSE_UNKNOWN_OWNERS", False, "Refuse rows whose owner matches no entity, instead of warning."
)
MAX_WARNINGS = 10
MAX_DAYS_BACK = 31
"""How many of a report's dates a new entry in the register is checked against."""
BETWEEN_OWNERS = " to "
# The series, in any report, that put one of the things handed in under another owner.
OTHER_OWNERS = """
    SELECT DISTINCT series.report, series.number
    FROM unnest(%s::text[], %s::int[], %s::int[], %s::int[]) AS place (report, thing, first_owner, second_owner)
    JOIN publishing_series AS series USING (report)
    JOIN unnest(%s::text[], %s::text[]) AS given (thing, owner) ON given.thing = series.key[place.thing]
    WHERE concat_ws(%s, series.key[first_owner], series.key[second_owner]) <> given.owner
"""


def unknown(lanes: Iterable[Slice | Outcome]) -> list[Fault]:
    return unknown_rights(right for lane in lanes for right in lane.owners)


def unknown_rights(rights: Iterable[str]) -> list[Fault]:
    """A warning for each owner that no entity matches. Raises `Refused` instead under the setting."""
    named = {right for right in rights if ":" in right}
    if not named:
        return []
    codes = defaultdict(list)
    for kind, code in Entity.objects.values_list("kind", "code"):
        codes[kind].append(code)
        named.discard(f"{kind}:{code}")
    if not REFUSE_UNKNOWN.get():
        # Where there is no entity of a kind at all, operators are its only readers, and no code is misspelt.
        named = {right for right in named if right.partition(":")[0] in codes}
    faults = []
    for right in sorted(named)[:MAX_WARNINGS]:
        kind, _, code = right.partition(":")
        by_spelling = {known.upper(): known for known in codes[kind]}
        near = difflib.get_close_matches(code.upper(), by_spelling, n=1, cutoff=0)
        advice = f"The nearest is {by_spelling[near[0]]}." if near else "Add it with `gridpost user add --grant`."
        faults.append(Fault(f"No entity is called {right}, so only operators can read its rows. {advice}"))
    if len(named) > MAX_WARNINGS:
        faults.append(Fault(f"{len(named) - MAX_WARNINGS:,} more owners match no entity."))
    if faults and REFUSE_UNKNOWN.get():
        raise Refused([Fault(f"{fault.message} {REFUSE_UNKNOWN.name} is on.") for fault in faults])
    return faults


class CachedRegister(NamedTuple):
    state: bytes
    rows: pl.DataFrame


_registers: dict[Report, CachedRegister] = {}


class OwnerCheck:
    """Notes what each batch gives to whom, and checks it all once the rows are written."""

    def __init__(self, detector: ChangeDetector, slices: Mapping[int, Slice]) -> None:
        self.detector, self.slices = detector, slices
        self.given: dict[Report, list[pl.DataFrame]] = defaultdict(list)

    def note(self, report: Report, compared: pl.DataFrame) -> None:
        if ownerships_of(report):
            changes = compared.filter(pl.col("_effect").is_not_null(), ~IS_REMOVAL)
            firsts = changes.select("_place", "_slice", *points.identity(report)).unique(["_slice", "_series"])
            self.given[report].append(firsts)

    def check(self, unseen: Sequence[Publication]) -> None:
        history = History(unseen)
        unregistered: dict[Ownership, list[pl.DataFrame]] = defaultdict(list)
        for report, frames in self.given.items():
            named = dictionary.load(report).name(pl.concat(frames)).with_columns(filing_date(report))
            for ownership in ownerships_of(report):
                rows = named.with_columns(_name=ownership.thing, _owner=owner_of(ownership)).filter(
                    pl.col("_name") != ""
                )
                if rows.height and ownership.register is report:
                    self.detector.warnings += _contradicted(ownership, rows, history)
                elif rows.height and ownership.register:
                    rows = self._against_register(report, ownership, rows, history)
                unregistered[ownership].append(rows.select("_name", "_owner", "_day").drop_nulls().unique())
        for ownership, frames in unregistered.items():
            if (rows := pl.concat(frames).unique()).height:
                self.detector.warnings += _second_owners(ownership, rows, history)

    def _against_register(
        self, report: Report, ownership: Ownership, rows: pl.DataFrame, history: History
    ) -> pl.DataFrame:
        """Refuse the rows that the register gives to another, and return those that it says nothing of."""
        assert ownership.register
        entries = _register(ownership, history)
        if entries.is_empty():
            return rows
        registered = _registered(entries, rows.select("_name", "_day").unique())
        rows = rows.join(registered, on=["_name", "_day"], how="left", nulls_equal=True)
        failing = rows.filter(~pl.col("_registered").list.contains(pl.col("_owner")))
        if failing.height:
            message = f"{ownership.register.slug} gives {{_name}} to {{_registered}}, not {{_owner}}"
            named = failing.with_columns(pl.col("_registered").list.join(" and "))
            self.detector.apply(report, Check(message, pl.lit(value=True)), named)
        return rows.filter(pl.col("_registered").is_null())


def owner_of(ownership: Ownership) -> pl.Expr:
    return pl.concat_str(ownership.owners, separator=BETWEEN_OWNERS)


class Tenure(NamedTuple):
    owners: list[str]
    since: datetime


def tenure(ownership: Ownership, name: str, day: date | None) -> Tenure | None:
    """Return who the register gives a resource to on a date, and since when. None if it does not say."""
    entries = _register(ownership, History()) if ownership.register else pl.DataFrame()
    if entries.is_empty():
        return None
    wanted = pl.DataFrame({"_name": [name], "_day": [day]}, schema={"_name": pl.String, "_day": pl.Date})
    found = _in_effect(entries, wanted)
    if found.is_empty():
        return None
    return Tenure(found["_registered"].unique().sort().to_list(), found.select(pl.min("_since")).item())


def _register(ownership: Ownership, history: History) -> pl.DataFrame:
    """Every run's results are checked against it, so it is kept for as long as its last ledger entry stays the same."""
    report = ownership.register
    assert report
    is_changing = any(publication.report == report.slug for publication in history.unseen)
    _, state = ledger.last_of(report.slug)
    if not state and not is_changing:
        return pl.DataFrame()
    kept = _registers.get(report)
    if kept and kept.state == state and not is_changing:
        return kept.rows
    rows = history.rows(report, [None]).select(
        _name=ownership.thing,
        _registered=owner_of(ownership),
        _since="interval_start",
        _until=pl.col("interval_end").fill_null(calendar.FOREVER),
    )
    if not is_changing:
        _registers[report] = CachedRegister(state, rows)
    return rows


def _registered(entries: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
    """Return the owners of each resource on each trade date: the one at midnight, and any that took it over later."""
    return _in_effect(entries, wanted).group_by("_name", "_day").agg(pl.col("_registered").unique().sort())


def _in_effect(entries: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
    """A listing's rows have no date, so every entry applies to them."""
    day, since = pl.col("_day"), pl.col("_since")
    start, end = calendar.day_starts(day), calendar.day_starts(day.dt.offset_by("1d"))
    overlaps_the_day = (since < end) & (pl.col("_until") > start)
    overlapping = wanted.join(entries, on="_name").filter(day.is_null() | overlaps_the_day)
    latest_by_midnight = pl.when(since <= start).then(since).max().over("_name", "_day")
    return overlapping.filter((since >= latest_by_midnight).fill_null(value=True))


def _contradicted(ownership: Ownership, changed: pl.DataFrame, history: History) -> list[Fault]:
    """What new entries in the register disagree with: one another, or rows that were published before them."""
    assert ownership.register
    entries = _register(ownership, history).join(changed, on="_name", how="semi")
    owners = entries.group_by("_name", "_since").agg(pl.col("_registered").unique().sort())
    twice = owners.filter(pl.col("_registered").list.len() > 1).sort("_name", "_since")
    warnings = [
        Fault(
            f"{ownership.register.slug} gives {thing} to {' and '.join(codes)} from {calendar.trade_date(since)}. "
            "Withdraw the publication that is wrong."
        )
        for thing, since, codes in twice.head(MAX_WARNINGS).iter_rows()
    ]

    since = changed.select(pl.col("interval_start").min()).item()
    candidates = _candidates(ownership, entries.rename({"_registered": "_owner"}))
    found = [_loaded_since(ownership, report, series, since, history) for report, series in candidates.items()]
    if not found:
        return warnings
    loaded = pl.concat(found)
    registered = _registered(entries, loaded.select("_name", "_day").unique())
    clashes = loaded.join(registered, on=["_name", "_day"]).filter(
        ~pl.col("_registered").list.contains(pl.col("_first"))
    )
    return warnings + _warnings(ownership, clashes.with_columns(_owner=pl.col("_registered").list.first()))


def _loaded_since(
    ownership: Ownership, report: Report, series: list[int], since: datetime, history: History
) -> pl.DataFrame:
    """Who has these series on their latest dates. Derived rows are left out, since they follow the register."""
    numbers = np.array(sorted(series))
    releases = ledger.active_releases().exclude(origin=Origin.DERIVED)
    releases = releases.filter(report=report.slug, trade_date__gte=calendar.trade_date(since))
    releases = releases.filter(series__overlaps=runs(numbers))
    days = list(releases.order_by("-trade_date").values_list("trade_date", flat=True).distinct()[:MAX_DAYS_BACK])
    ids = list(releases.filter(trade_date__in=days).values_list("pk", flat=True))
    rows = history.rows(report, days, numbers).filter(pl.col("_publication").is_in(ids))
    return _holders(ownership, report, rows).unique()


def _holders(ownership: Ownership, report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        _name=ownership.thing, _first=owner_of(ownership), _day=filing_date(report), _report=pl.lit(report.slug)
    )


def dated_reports(ownership: Ownership) -> list[Report]:
    return [
        report for report in REPORTS.values() if ownership.applies_to(report) and not report.finest_grain.is_listing
    ]


def _second_owners(ownership: Ownership, given: pl.DataFrame, history: History) -> list[Fault]:
    days = given["_day"].unique().to_list()
    found = [
        _holders(ownership, report, rows)
        for report, series in _candidates(ownership, given).items()
        for rows in _standing_or_waiting(report, days, np.array(sorted(series)), history)
    ]
    if not found:
        return []
    clashes = given.join(pl.concat(found).unique(), on=["_name", "_day"]).filter(pl.col("_first") != pl.col("_owner"))
    return _warnings(ownership, clashes)


def _warnings(ownership: Ownership, clashes: pl.DataFrame) -> list[Fault]:
    clashes = clashes.select("_name", "_owner", "_day", "_first", "_report")
    clashes = clashes.sort("_name", "_day", "_report", "_first").unique(
        ["_name", "_day"], keep="first", maintain_order=True
    )
    warnings = [_warning(ownership, **clash) for clash in clashes.head(MAX_WARNINGS).iter_rows(named=True)]
    if clashes.height > MAX_WARNINGS:
        warnings.append(Fault(f"There are {clashes.height - MAX_WARNINGS:,} more with two owners on one date."))
    return warnings


def _warning(ownership: Ownership, *, _name: str, _owner: str, _day: date, _first: str, _report: str) -> Fault:
    wrong, right = (" ".join(map(shlex.quote, owner.split(BETWEEN_OWNERS))) for owner in (_first, _owner))
    repair = (
        f"gridpost timeline reassign {shlex.quote(_name)} --date {_day} --wrong {wrong} --right {right} --reason TEXT"
    )
    return Fault(
        f"The {ownership.thing} {_name} has two owners on {_day}: it is also under {_first} in {_report}. "
        f"If {_first} is wrong, this moves its rows to {_owner}; if {_owner} is, swap the two: {repair}"
    )


def _candidates(ownership: Ownership, given: pl.DataFrame) -> dict[Report, list[int]]:
    reports = dated_reports(ownership)
    places: list[list[int]] = [[], [], []]
    for report in reports:
        names = [key.name for key in report.text_keys]
        # PostgreSQL counts from 1, and has nothing at 0.
        found = [names.index(name) + 1 for name in (ownership.thing, *ownership.owners)]
        for column, place in zip(places, [*found, 0], strict=False):
            column.append(place)
    pairs = given.select("_name", "_owner").unique()
    params: list[Any] = [
        [report.slug for report in reports],
        *places,
        pairs["_name"].to_list(),
        pairs["_owner"].to_list(),
        BETWEEN_OWNERS,
    ]
    candidates = defaultdict(list)
    with connection.cursor() as cursor:
        for slug, number in cursor.execute(OTHER_OWNERS, params).fetchall():
            candidates[REPORTS[slug]].append(number)
    return candidates


def _standing_or_waiting(
    report: Report, days: list[date | None], series: np.ndarray, history: History
) -> Iterator[pl.DataFrame]:
    yield history.rows(report, days, series)
    names = dictionary.load(report)
    readers = {report.owners_of(row) for row in names.names[series].to_dicts()}
    pending = amendments.pending_on([(report.slug, day) for day in days])
    for _, rows in parts.of_drafts(draft for draft in pending if tuple(draft.owners) in readers):
        yield names.name(rows.filter(np.isin(rows["_series"].to_numpy(), series)))
