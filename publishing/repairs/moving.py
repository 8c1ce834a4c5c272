"""Take a resource's or a trade's rows out of the wrong owner's lane, as if they had never been handed in there."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import polars as pl

from publishing import ledger
from publishing.declare import Report
from publishing.declare.ownership import Ownership
from publishing.models import Draft, DraftPart, Origin, Publication, Restatement, RestatementPart
from publishing.staging import amendments, parts, replay, restatements
from publishing.staging.history import History
from publishing.staging.terms import Table
from publishing.store import dictionary, points
from publishing.support.fields import runs


@dataclass(frozen=True)
class Move:
    ownership: Ownership
    things: Sequence[str]
    wrong: Sequence[str]
    right: Sequence[str]
    """A code for each of the ownership's owner columns."""

    def series(self, report: Report, owner: Sequence[str]) -> np.ndarray:
        names = dictionary.load(report).names
        is_theirs = [pl.col(column) == code for column, code in zip(self.ownership.owners, owner, strict=True)]
        return names.filter(pl.col(self.ownership.thing).is_in(self.things), *is_theirs)["_series"].to_numpy()

    def relabelled(self, report: Report, named: pl.DataFrame) -> pl.DataFrame:
        codes = {column: pl.lit(code) for column, code in zip(self.ownership.owners, self.right, strict=True)}
        columns = [*dict.fromkeys(["interval_start", "interval_end", *report.key_names, *report.measure_names])]
        return named.with_columns(**codes).select(name for name in columns if name in named)


@dataclass
class Waiting:
    table: Table
    requested_at: datetime
    is_on_hold: bool


@dataclass
class Extraction:
    published: list[Table] = field(default_factory=list)
    """Rows for the right owner, without any that it already has."""
    waiting: list[Waiting] = field(default_factory=list)
    withdrawn: list[Publication] = field(default_factory=list)
    """The releases that held the rows. Their other rows are in `rewritten`, and so come back."""
    rewritten: set[int] = field(default_factory=set)
    rows: int = 0
    """How many left the wrong owner."""
    dropped: Counter[str] = field(default_factory=Counter)
    """By report, how many of them go to nobody, because the right owner has its own."""

    def add(self, move: Move, report: Report, day: date | None) -> None:
        """The caller holds the day's lock."""
        series = move.series(report, move.wrong)
        if not len(series):
            return
        wrote = ledger.active_releases().filter(report=report.slug, trade_date=day, series__overlaps=runs(series))
        # Derived rows follow their inputs by themselves.
        releases = list(wrote.exclude(origin=Origin.DERIVED).order_by("sequence"))
        rows = History().rows(report, [day], series).filter(pl.col("_publication").is_in([p.pk for p in releases]))
        if (lacking := self._hand_over(move, report, day, points.unpack_groups(report, rows))).height:
            self.published.append(Table(report, lacking))

        readers = {report.owners_of(row) for row in dictionary.load(report).names[series].to_dicts()}
        self._from_hand_ins(report, day, series, releases, readers)
        pending = amendments.pending_on([(report.slug, day)]).exclude(submission__origin=Origin.DERIVED)
        for draft in pending.filter(trade_date=day).order_by("pk"):
            if tuple(draft.owners) in readers:
                self._from_draft(move, report, draft, series)

    def _hand_over(self, move: Move, report: Report, day: date | None, named: pl.DataFrame) -> pl.DataFrame:
        """Counts the wrong owner's rows, and returns those that the right owner is to have."""
        lacking = _lacking(move, report, day, named)
        self.rows += named.height
        self.dropped += Counter({report.slug: named.height - lacking.height})
        return lacking

    def _from_hand_ins(
        self,
        report: Report,
        day: date | None,
        series: np.ndarray,
        releases: list[Publication],
        readers: set[tuple[str, ...]],
    ) -> None:
        self.withdrawn += releases
        kept = {found.anchor: found for found in Restatement.objects.filter(report=report.slug, trade_date=day)}
        for release in releases:
            if release.anchor is None and release.pk not in kept:
                frames = replay.stored_points(report, day, release.pk)
                _rewrite(_restatement_for(release), frames, series)
        for restatement in kept.values():
            if tuple(restatement.owners) in readers:
                _rewrite(restatement, replay.as_given(report, restatement), series)
        self.rewritten |= {release.anchor or release.pk for release in releases}

    def _from_draft(self, move: Move, report: Report, draft: Draft, series: np.ndarray) -> None:
        rows = pl.concat(
            [frame for _, frame in parts.of_drafts([draft])] or [pl.DataFrame(schema={"_series": pl.Int32})],
            how="diagonal",
        )
        is_moved = np.isin(rows["_series"].to_numpy(), series)
        if not is_moved.any():
            return
        moved = self._hand_over(move, report, draft.trade_date, dictionary.load(report).name(rows.filter(is_moved)))
        requested_at = draft.requested_at or draft.release_at
        if moved.height:
            self.waiting.append(Waiting(Table(report, moved), requested_at, draft.status == Draft.Status.HELD))

        others = rows.filter(~is_moved)
        DraftPart.objects.filter(draft=draft).delete()
        if others.height:
            DraftPart.objects.create(draft=draft, payload=parts.repack(others))
        else:
            draft.status = Draft.Status.CANCELLED
        draft.rows, draft.digest = others.select(points.identity(report)).n_unique(), b""
        draft.save(update_fields=["status", "rows", "digest"])


def _lacking(move: Move, report: Report, day: date | None, named: pl.DataFrame) -> pl.DataFrame:
    """The right owner's own rows were handed in as a repair, so they win, whether they are published or waiting."""
    rows, series = move.relabelled(report, named), move.series(report, move.right)
    if len(series):
        rows = rows.join(
            History().rows(report, [day], series),
            on=["interval_start", *report.key_names],
            how="anti",
            maintain_order="left",
        )
    return _not_waiting(report, day, rows)


def _not_waiting(report: Report, day: date | None, rows: pl.DataFrame) -> pl.DataFrame:
    readers = {report.owners_of(row) for row in rows.select(report.key_names).unique().to_dicts()}
    pending = [draft for draft in amendments.pending_on([(report.slug, day)]) if tuple(draft.owners) in readers]
    for _, waiting in parts.of_drafts(pending):
        named = dictionary.load(report).name(waiting)
        rows = rows.join(named, on=["interval_start", *report.key_names], how="anti", maintain_order="left")
    return rows


def _restatement_for(release: Publication) -> Restatement:
    """For a release whose points say all that it was given."""
    return Restatement(
        anchor=release.pk,
        submission_id=release.submission_id,
        **{name: getattr(release, name) for name in ("report", "market", "trade_date", "owners", "covers", "measures")},
        cleared=[],
        changed_lane=True,
        effective_sequence=release.sequence,
        effective_at=release.published_at,
    )


def _rewrite(restatement: Restatement, frames: Iterable[pl.DataFrame], without: np.ndarray) -> None:
    others = [rows.filter(~np.isin(rows["_series"].to_numpy(), without)) for rows in frames]
    payloads = [parts.repack(rows) for rows in others if rows.height]
    restatements.forget([restatement.anchor])
    RestatementPart.objects.bulk_create(
        RestatementPart(anchor=restatement.anchor, payload=payload) for payload in payloads
    )
    if not payloads:
        restatement.cleared = []  # it was never meant for this owner, so it replaced nothing of theirs
    restatement.is_whole, restatement.digest = True, hashlib.sha256(b"".join(payloads)).digest()
    restatement.save(force_insert=True)
