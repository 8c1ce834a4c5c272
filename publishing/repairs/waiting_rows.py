"""Reassigning rows that wait in a draft. They go on waiting as they did, in a draft of their own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field

import polars as pl
from django.db.models import QuerySet

from publishing.models import Draft, DraftPart, Origin
from publishing.repairs.cutting import Cut
from publishing.staging import amendments, parts
from publishing.store import points


@dataclass
class Tally:
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    """By report, how many of them the right owner already had."""


def count(cuts: Sequence[Cut]) -> Tally:
    tally = Tally()
    for cut in cuts:
        for _, rows in waiting_rows(cut):
            taken = rows.filter(cut.takes())
            tally.rows += taken.height
            tally.dropped += Counter({cut.report.slug: cut.renumbered(taken).height - _wanted(cut, taken).height})
    return tally


def move(cuts: Sequence[Cut]) -> None:
    """The caller holds the locks on the cuts' dates."""
    for cut in cuts:
        _spare(cut)
        moves = [(draft, rows, _wanted(cut, rows.filter(cut.takes()))) for draft, rows in waiting_rows(cut)]
        for draft, rows, wanted in moves:
            _split(cut, draft, rows.remove(cut.takes()), wanted)


def _wanted(cut: Cut, taken: pl.DataFrame) -> pl.DataFrame:
    there = cut.already_there(waiting=True)
    return cut.renumbered(taken).join(there, on=there.columns, how="anti", maintain_order="left")


def _spare(cut: Cut) -> None:
    """A replacement that waits in the right owner's lane knew nothing of these rows, and must not remove them."""
    new = cut.owners(cut.series.values())
    for draft in _pending(cut):
        if draft.cleared and tuple(draft.owners) in new.values():
            Draft.objects.filter(pk=draft.pk).update(spared=sorted({*draft.spared, *new}))


def _split(cut: Cut, draft: Draft, rest: pl.DataFrame, wanted: pl.DataFrame) -> None:
    shares = list(cut.by_new_owner(wanted).items())
    held_with = _hold_behind(cut, draft, stays=bool(rest.height))
    terms = copy(draft)
    if rest.height:
        _fill(cut, draft, rest)
    elif not shares:
        DraftPart.objects.filter(draft=draft).delete()
        Draft.objects.filter(pk=draft.pk).update(status=Draft.Status.CANCELLED, rows=0)
    for place, (owners, rows) in enumerate(shares):
        moved = copy(terms)
        # A draft that moves whole keeps its number, which the operator may be about to use.
        if rest.height or place:
            moved.pk, moved._state.adding = None, True
        moved.owners, moved.covers, moved.held_with_id = list(owners), cut.covers(rows), held_with
        moved.cleared, moved.spared = [], []
        _fill(cut, moved, rows)


def _hold_behind(cut: Cut, draft: Draft, *, stays: bool) -> int | None:
    """Return the draft that an operator resumes to lift the hold that these rows are under, if there is one."""
    if not draft.holds_its_lane:
        return draft.held_with_id
    others = [other for other in _pending(cut) if other.lane == draft.lane and other.holds_its_lane and other != draft]
    return int(draft.pk if stays or not others else others[0].pk)


def _fill(cut: Cut, draft: Draft, rows: pl.DataFrame) -> None:
    draft.rows, draft.digest = rows.select(points.identity(cut.report)).n_unique(), b""
    draft.save()
    DraftPart.objects.filter(draft=draft).delete()
    DraftPart.objects.create(draft=draft, payload=parts.repack(rows))


def waiting_rows(cut: Cut) -> Iterator[tuple[Draft, pl.DataFrame]]:
    """Yield each loaded draft that has rows to move, with all its rows. Derived drafts follow their inputs."""
    old = set(cut.owners(cut.series).values())
    for draft in _pending(cut).exclude(submission__origin=Origin.DERIVED).order_by("pk"):
        frames = [rows for _, rows in parts.of_drafts([draft])] if tuple(draft.owners) in old else []
        if any(rows.filter(cut.takes()).height for rows in frames):
            yield draft, pl.concat(frames, how="diagonal")


def _pending(cut: Cut) -> QuerySet[Draft]:
    return amendments.pending_on([(cut.report.slug, cut.day)]).filter(trade_date=cut.day)
