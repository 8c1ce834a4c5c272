"""Taking some rows out of the submissions that gave them, as if they had never been given there."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import polars as pl
from django.utils import timezone

from publishing import calendar, ledger
from publishing.declare import Report
from publishing.models import Lane, Origin, Publication, Restatement, RestatementPart
from publishing.staging import amendments, parts, replay, restatements
from publishing.staging.changes import IS_REMOVAL
from publishing.staging.history import History
from publishing.staging.slices import span_end
from publishing.store import dictionary, points
from publishing.support.fields import Span, runs, union

ALL_TIME = calendar.BEGINNING, calendar.FOREVER
Version = tuple[Lane, int]
"""A lane and a ledger position name one submission's rows, in whichever entry they now stand."""


@dataclass(frozen=True)
class Cut:
    report: Report
    day: date | None
    series: Mapping[int, int | None]
    """The series to take out, each with the one that its rows go to. None drops them."""
    span: Span = ALL_TIME
    """Only rows that start in this are taken."""
    since: Mapping[int, datetime] = field(default_factory=dict)
    """Some series have a later start of their own."""

    @property
    def numbers(self) -> np.ndarray:
        return np.array(sorted(self.series), np.int32)

    def takes(self) -> pl.Expr:
        series, start = pl.col("_series"), pl.col("interval_start")
        too_early = [
            (series == number) & (start < since) for number, since in self.since.items() if since > self.span[0]
        ]
        return (
            series.is_in(list(self.series))
            & start.is_between(*self.span, "left")
            & ~pl.any_horizontal(False, *too_early)
        )

    def renumbered(self, taken: pl.DataFrame) -> pl.DataFrame:
        new = pl.col("_series").replace_strict(dict(self.series), return_dtype=pl.Int32)
        return taken.with_columns(new).drop_nulls("_series")

    def owners(self, numbers: Iterable[int | None]) -> dict[int, tuple[str, ...]]:
        names = dictionary.load(self.report).names
        return {n: self.report.owners_of(names.row(n, named=True)) for n in numbers if n is not None}

    def standing(self) -> pl.DataFrame:
        """Return the rows that it would take, as they are published now."""
        rows = History().rows(self.report, [self.day], self.numbers)
        return points.unpack_groups(self.report, rows.filter(self.takes()))

    def already_there(self, *, waiting: bool = False) -> pl.DataFrame:
        """Return the keys of the rows that the new owner has loaded for itself. It did so as a repair, so they win."""
        identity, new = points.identity(self.report), self.owners(self.series.values())
        frames = [pl.DataFrame(schema=points.schema(self.report)).select(identity)]
        if new:
            frames.append(History().rows(self.report, [self.day], np.array(sorted(new), np.int32)).select(identity))
        if new and waiting:
            pending = amendments.pending_on([(self.report.slug, self.day)]).filter(trade_date=self.day)
            theirs = [draft for draft in pending if tuple(draft.owners) in new.values()]
            frames += [rows.select(identity) for _, rows in parts.of_drafts(theirs)]
        return pl.concat(frames)

    def by_new_owner(self, renumbered: pl.DataFrame) -> dict[tuple[str, ...], pl.DataFrame]:
        owners = self.owners(renumbered["_series"].unique())
        series = {each: [n for n in owners if owners[n] == each] for each in set(owners.values())}
        return {each: renumbered.filter(pl.col("_series").is_in(numbers)) for each, numbers in series.items()}

    def covers(self, rows: pl.DataFrame) -> list[Span]:
        spans = dictionary.load(self.report).name(rows).select("interval_start", span_end(self.report))
        return union(spans.unique().iter_rows())


@dataclass
class Cuts:
    """Makes cuts, and gathers what `replay.undo` needs to finish them."""

    doomed: Collection[Version] = ()
    """These versions are withdrawn whole, so nothing is kept of them."""
    releases: list[Publication] = field(default_factory=list)
    """The releases that held the rows."""
    rewritten: set[int] = field(default_factory=set)
    reassigned: list[Restatement] = field(default_factory=list)
    rows: int = 0
    """How many loaded rows that stood were taken."""
    dropped: Counter[str] = field(default_factory=Counter)
    """By report, how many of those the new owner already had."""
    restored: Counter[str] = field(default_factory=Counter)
    """By report, how many of the old owner's other rows a misdirected replacement had removed."""

    def make(self, cut: Cut) -> None:
        active = ledger.active_releases().filter(report=cut.report.slug, trade_date=cut.day)
        wrote = list(active.filter(series__overlaps=runs(cut.numbers)).order_by("sequence"))
        there = cut.already_there()
        self._count(cut, wrote, there)
        for restatement, frames in _as_given(cut, wrote):
            taken = [rows.filter(cut.takes()) for rows in frames]
            if not any(rows.height for rows in taken):
                continue
            moved = cut.renumbered(pl.concat(taken, how="diagonal"))
            self._hand_over(cut, restatement, moved, there)
            rest = [rows.remove(cut.takes()) for rows in frames]
            if _is_misdirected(restatement, moved, rest):
                self._undo_replacement(cut, restatement)
            else:
                self.releases += [release for release in wrote if (release.anchor or release.pk) == restatement.anchor]
            if (restatement.lane, restatement.effective_sequence) not in self.doomed:
                _keep(restatement, rest)
                self.rewritten.add(restatement.anchor)

    def _undo_replacement(self, cut: Cut, restatement: Restatement) -> None:
        """All its releases go, since one may hold only removals, and so none of the cut's series."""
        restatement.cleared = []
        for release in replay.releases_of([restatement.anchor]):
            self.releases.append(release)
            stored = replay.stored_points(cut.report, cut.day, release.pk)
            removed = sum(rows.filter(IS_REMOVAL, ~cut.takes()).height for rows in stored)
            self.restored += Counter({cut.report.slug: removed})

    def _count(self, cut: Cut, wrote: list[Publication], there: pl.DataFrame) -> None:
        loaded = [release.pk for release in wrote if release.origin != Origin.DERIVED]
        standing = cut.standing().filter(pl.col("_publication").is_in(loaded))
        clashing = cut.renumbered(standing).join(there, on=there.columns, how="semi")
        self.rows += standing.height
        self.dropped += Counter({cut.report.slug: clashing.height})

    def _hand_over(self, cut: Cut, source: Restatement, moved: pl.DataFrame, there: pl.DataFrame) -> None:
        """The rows stay part of their submission, and come after all that the new owner's lane has."""
        wanted = moved.join(there, on=there.columns, how="anti", maintain_order="left")
        for owners, rows in cut.by_new_owner(wanted).items():
            [anchor] = ledger.draw_ids(1)
            same = ("submission_id", "report", "market", "trade_date", "changed_lane", "effective_sequence")
            restatement = Restatement(
                anchor=anchor,
                owners=list(owners),
                covers=cut.covers(rows),
                cleared=[],
                measures=[name for name in source.measures if rows[name].is_not_null().any()],
                # Its new owner could not read it any sooner, and no deadline is met after the fact.
                effective_at=timezone.now(),
                is_reassigned=True,
                known_since=source.known_since,
                **{name: getattr(source, name) for name in same},
            )
            if (restatement.lane, restatement.effective_sequence) not in self.doomed:
                _keep(restatement, [rows])
                self.reassigned.append(restatement)


def _as_given(cut: Cut, wrote: list[Publication]) -> Iterable[tuple[Restatement, list[pl.DataFrame]]]:
    """Yield each submission of the cut's lanes that could hold its rows, in order, with all that it gave."""
    owners = set(cut.owners(cut.series).values())
    kept = Restatement.objects.filter(report=cut.report.slug, trade_date=cut.day)
    found = {restatement.anchor: restatement for restatement in kept if tuple(restatement.owners) in owners}
    only_stored = {release.pk: _restatement_for(release) for release in wrote if not release.anchor}
    for anchor, restatement in sorted((only_stored | found).items()):
        own = [release for release in wrote if (release.anchor or release.pk) == anchor]
        stored = [rows for release in own for rows in replay.stored_points(cut.report, cut.day, release.pk)]
        if anchor not in found:
            yield restatement, stored
        elif restatement.cleared:
            # What a replacement removed must stay removed in the new lane, where it replaces nothing.
            removed = [rows.filter(IS_REMOVAL, cut.takes()) for rows in stored]
            yield restatement, [*replay.as_given(cut.report, restatement), *removed]
        else:
            yield restatement, list(replay.as_given(cut.report, restatement))


def _is_misdirected(restatement: Restatement, moved: pl.DataFrame, rest: list[pl.DataFrame]) -> bool:
    """A replacement that gave its owner nothing but another's rows was never meant for that owner."""
    gave_some = moved.remove(IS_REMOVAL).height > 0
    return bool(restatement.cleared) and gave_some and not any(rows.height for rows in rest)


def _restatement_for(release: Publication) -> Restatement:
    """This is for a release whose points say all that it was given."""
    same = ("submission_id", "report", "market", "trade_date", "owners", "covers", "measures", "known_since")
    return Restatement(
        anchor=release.pk,
        cleared=[],
        changed_lane=True,
        effective_sequence=release.sequence,
        effective_at=release.published_at,
        **{name: getattr(release, name) for name in same},
    )


def _keep(restatement: Restatement, frames: Iterable[pl.DataFrame]) -> None:
    payloads = [parts.repack(rows) for rows in frames if rows.height]
    restatements.forget([restatement.anchor])
    RestatementPart.objects.bulk_create(RestatementPart(anchor=restatement.anchor, payload=each) for each in payloads)
    restatement.is_whole, restatement.digest = True, hashlib.sha256(b"".join(payloads)).digest()
    restatement.save(force_insert=True)
