"""A resource's registration through time, and the dated rows that change it from one date on.

A listing's later row replaces an earlier one whole. So a change is also written into each later version, up to the
first that sets the same field itself.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from participants.core.reference import Reference
from participants.requests.master_file import tables
from participants.requests.master_file.tables import RESOURCE, TABLES, Edit, Key, Registration, Row
from publishing import calendar, gate
from publishing.declare import Report, Type
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.staging import Receipt, Table, Terms, submit
from publishing.support import locks

Versions = list[tuple[date, Registration]]
Span = tuple[datetime | None, list[Row]]
"""The end of some rows, and their measures."""
Spans = dict[tuple[Key, datetime], Span]
Place = tuple[str, Key, str]
Starts = dict[str, set[datetime]]
"""The starts of some rows, by table."""


def owns(sc: str, resource: str, day: date) -> bool:
    row = Reference(day).resource(resource)
    return row is not None and row["sc"] == sc


def tenures(resources: Collection[str]) -> list[tuple[str, str, datetime, datetime]]:
    """Return the SC, resource, start and end of every row that registers one of these."""
    if not resources:
        return []
    rows = gate.read(SYSTEM, TABLES[RESOURCE], Query(filters={"resource": sorted(resources)})).frame()
    return rows.select("sc", "resource", "interval_start", pl.col("interval_end").fill_null(calendar.FOREVER)).rows()


def lock() -> None:
    """Keep every other writer out of the Master File until the transaction ends."""
    locks.take_days((report.slug, None) for report in TABLES.values())


class Timeline:
    def __init__(self, sc: str, resource: str) -> None:
        self.sc, self.resource = sc, resource
        self.spans = {table: _spans(table, _read(report, sc=sc, resource=resource)) for table, report in TABLES.items()}

    def on(self, day: date) -> Registration:
        return {table: _in_force(spans, calendar.at(day)) for table, spans in self.spans.items()}

    def turning_points(self) -> list[date]:
        """The first trade date under each start or end of a row."""
        instants = {
            at for spans in self.spans.values() for (_, start), (end, _) in spans.items() for at in (start, end)
        }
        days = {at: calendar.trade_date(at) for at in instants if at}
        return sorted({day if calendar.at(day) == at else day + calendar.DAY for at, day in days.items()})

    def history(self) -> Versions:
        versions = [(day, self.on(day)) for day in self.turning_points()]
        return [(day, registration) for day, registration in versions if registration[RESOURCE]]

    def with_edits(self, first: date, edits: Sequence[Edit], claimed: Mapping[date, Collection[Place]]) -> Versions:
        """The versions from a date on. `claimed` has what other approved requests set, even to the same value."""
        versions, previous = [], self.on(first)
        for day in sorted({first, *(day for day in (*self.turning_points(), *claimed) if day > first)}):
            current = self.on(day)
            if not owns(self.sc, self.resource, day):
                break
            if day > first:
                unchanged = [e for e in edits if tables.value_of(current, e) == tables.value_of(previous, e)]
                edits = [edit for edit in unchanged if edit.place not in claimed.get(day, ())]
            versions.append((day, tables.edited(current, edits)))
            previous = current
        return versions

    def opened(self, versions: Versions) -> Starts:
        """Return the starts of the rows that publishing these versions would add."""
        added = {table: _wanted(table, old, versions).keys() - old.keys() for table, old in self.spans.items()}
        return {table: {start for _, start in places} for table, places in added.items() if places}

    def void(self, starts: Starts, submitter: str, reason: str) -> list[Receipt]:
        """End rows at their own start, so that they never apply. Call it as you would `publish`."""
        voided = []
        for table, instants in starts.items():
            spans = self.spans[table].items()
            ended: Spans = {(key, start): (start, rows) for (key, start), (_, rows) in spans if start in instants}
            if ended:
                voided.append(Table(TABLES[table], self._frame(table, ended)))
        return [submit(voided, Terms(submitter=submitter, reason=reason))] if voided else []

    def publish(self, versions: Versions, submitter: str, reason: str) -> list[Receipt]:
        """Call it in a transaction, under `lock`. Raises the engine's `Refused`."""
        merged, replaced = [], []
        for table, old in self.spans.items():
            new = _wanted(table, old, versions)
            changed = {place: span for place, span in new.items() if old.get(place) != span}
            if any(_empties(table, old[place], span) for place, span in changed.items() if place in old):
                # A merge cannot empty a cell, and a replacement is the whole truth for an owner.
                others = _read(TABLES[table], sc=self.sc).filter(pl.col("resource") != self.resource)
                own = self._frame(table, new)
                replaced.append(Table(TABLES[table], pl.concat([own, others.select(own.columns)])))
            elif changed:
                merged.append(Table(TABLES[table], self._frame(table, changed)))
        # Both submissions' locks come before the ledger's, which the first takes and keeps.
        locks.take_days((table.report.slug, None) for table in (*merged, *replaced))
        batches = ((merged, False), (replaced, True))
        return [
            submit(rows, Terms(submitter=submitter, reason=reason, replace=whole)) for rows, whole in batches if rows
        ]

    def _frame(self, table: str, spans: Spans) -> pl.DataFrame:
        report = TABLES[table]
        key_names = [column.name for column in tables.key_columns(table)]
        rows = [
            {"interval_start": start, "interval_end": end, "sc": self.sc, "resource": self.resource}
            | dict(zip(key_names, key, strict=True))
            | row
            for (key, start), (end, group) in spans.items()
            for row in group
        ]
        dates = _date_columns(report)
        names = ("interval_start", "interval_end", *report.key_names, *report.measure_names)
        schema = {name: pl.String() if name in dates else report.schema[name] for name in names}
        return pl.DataFrame(rows, schema=schema).with_columns(pl.col(name).str.to_date("%F") for name in dates)


def _read(report: Report, **filters: str) -> pl.DataFrame:
    return gate.read(SYSTEM, report, Query(filters={name: [value] for name, value in filters.items()})).frame()


def _date_columns(report: Report) -> list[str]:
    return [column.name for column in (*report.keys, *report.measures) if column.type is Type.DATE]


def _spans(table: str, frame: pl.DataFrame) -> Spans:
    report = TABLES[table]
    spans: Spans = {}
    for row in frame.with_columns(pl.col(_date_columns(report)).cast(pl.String)).iter_rows(named=True):
        key = tuple(row[column.name] for column in tables.key_columns(table))
        _, group = spans.setdefault((key, row["interval_start"]), (row["interval_end"], []))
        group.append({name: row[name] for name in report.measure_names})
    return spans


def _covering(spans: Spans, at: datetime) -> Iterator[tuple[Key, datetime]]:
    """Earliest first."""
    for (key, start), (end, _) in sorted(spans.items(), key=lambda item: item[0]):
        if start <= at and (end is None or end > at):
            yield key, start


def _in_force(spans: Spans, at: datetime) -> tables.Table:
    return {key: spans[key, start][1] for key, start in _covering(spans, at)}


def _wanted(table: str, old: Spans, versions: Versions) -> Spans:
    return _rewritten(old, [(calendar.at(day), registration[table]) for day, registration in versions])


def _rewritten(old: Spans, wanted: Sequence[tuple[datetime, tables.Table]]) -> Spans:
    """Rows are added or ended, a date at a time, until each date reads as wanted."""
    spans = dict(old)
    for at, table in wanted:
        ends = {key: spans[key, start][0] for key, start in _covering(spans, at)}
        current = _in_force(spans, at)
        for key, start in list(_covering(spans, at)):
            if key not in table:
                spans[key, start] = (at, spans[key, start][1])
        for key, rows in table.items():
            if current.get(key) != rows:
                spans[key, at] = (ends.get(key), rows)
    return spans


def _empties(table: str, old: Span, new: Span) -> bool:
    cells: list[tuple[Any, Any]] = [(old[0], new[0])]
    if not TABLES[table].grouped:
        cells += [(value, new[1][0][name]) for name, value in old[1][0].items()]
    return any(before is not None and after is None for before, after in cells)
