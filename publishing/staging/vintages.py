"""A vintage is the rows of a submission that share a `known_since`: one issue of a forecast, say.

A lane's vintages are stored oldest first, each over the one before. Lanes are independent, so a year of daily
seven-day forecasts takes seven turns and not 365: the first turn has every lane's oldest vintage, and so on.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

import polars as pl
from django.db.models import Q, QuerySet

from publishing import calendar, ledger
from publishing.models import Draft, Lane, Origin, Publication
from publishing.models.ledger import KNOWN_SINCE
from publishing.staging.changes import compare
from publishing.staging.history import History
from publishing.staging.layers import flatten
from publishing.staging.slices import Slice, reach_cleared
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Spool
from publishing.support.faults import MAX_FAULTS, Fault, Refused
from publishing.support.fields import overlap

Issues = dict[Lane, list[tuple[datetime, int]]]
"""For each lane, the `known_since` and id of each release that stands."""


def turns(slices: Collection[Slice]) -> list[list[Slice]]:
    """No turn has two vintages of one lane. Rows that claim no time are the newest, so they come last."""
    claims: dict[Lane, set[datetime]] = defaultdict(set)
    for part in slices:
        if part.known_since:
            claims[part.lane].add(part.known_since)
    places = {(lane, time): place for lane, times in claims.items() for place, time in enumerate(sorted(times))}

    found: dict[int, list[Slice]] = defaultdict(list)
    for part in slices:
        found[places[part.lane, part.known_since] if part.known_since else len(places)].append(part)
    return [found[place] for place in sorted(found)]


def take_repeats(slices: Sequence[Slice], pending: Sequence[Draft], spool: Spool, lines: SourceLines) -> list[Slice]:
    """Refuse a vintage that is older than what its lane has, unless it only repeats what was known at its time.

    Those that do are returned, and taken out of the spool. So an archive that has grown can be loaded again.
    """
    claimed = [part for part in slices if part.known_since]
    if not claimed:
        return []
    issues: Issues = defaultdict(list)
    fields = ("report", "market", "trade_date", "owners", KNOWN_SINCE, "pk")
    for slug, market, day, owners, time, pk in _releases_near(claimed).values_list(*fields):
        issues[slug, market, day, tuple(owners)].append((time, pk))
    newest = {lane: max(found)[0] for lane, found in issues.items()}
    for draft in pending:
        if draft.known_since:
            newest[draft.lane] = max(draft.known_since, newest.get(draft.lane, draft.known_since))

    older = [part for part in claimed if _time(part) < newest.get(part.lane, calendar.BEGINNING)]
    in_turns, faults = turns(older), []
    for turn, rows in zip(in_turns, spool.take([[part.number for part in turn] for turn in in_turns]), strict=True):
        for part, place in _differing(turn, rows, issues, lines).items():
            message = (
                f"{_named(part)} already has an issue of {calendar.iso(newest[part.lane])}, and this one of "
                f"{calendar.iso(_time(part))} is older; issues are stored oldest first, so withdraw the newer ones, "
                "and load them again with this"
            )
            faults.append(lines.fault(place, message, "known_since"))
        if len(faults) >= MAX_FAULTS:
            break
    if faults:
        raise Refused(faults)
    return older


def _differing(turn: list[Slice], spool: Spool, issues: Issues, lines: SourceLines) -> dict[Slice, int | None]:
    """The slices that differ from what was known at their time, each with the place of its first such row."""
    later = {pk for part in turn for time, pk in issues[part.lane] if time > _time(part)}
    by_number, found = {part.number: part for part in turn}, {}
    reach_cleared(turn, spool)
    for batch in spool.batches():
        given = flatten(batch, turn, lines)
        for number, count in given["_slice"].value_counts().iter_rows():
            by_number[number].rows += count
        compared = compare(batch.report, given, History(withdrawn=later).beneath(batch, given, turn), turn)
        for number, place in compared.drop_nulls("_effect").group_by("_slice").agg(pl.min("_place")).iter_rows():
            found[by_number[number]] = place
    return found


def refuse_over_drafts(slices: Sequence[Slice], pending: Sequence[Draft]) -> None:
    """An amendment becomes one draft with the one that it amends, which would run several vintages together."""
    by_lane: dict[Lane, list[Slice]] = defaultdict(list)
    for part in slices:
        by_lane[part.lane].append(part)
    for draft in pending:
        own = by_lane.get(draft.lane, [])
        if len({part.known_since for part in own}) < 2 or draft.submission.origin == Origin.DERIVED:
            continue
        if any(overlap(part.covers, draft.covers) for part in own):
            raise Refused(
                f"Draft {draft.pk} of {_named(own[0])} is waiting, and several issues cannot amend one draft. "
                "Release or cancel it first."
            )


def refuse_overtaken(submission: int, slices: Sequence[Slice]) -> None:
    """At release: an operator may have sent a newer vintage of the same submission out first."""
    claimed = [part for part in slices if part.known_since]
    for release in _releases_near(claimed).filter(submission=submission) if claimed else ():
        for part in claimed:
            is_newer = release.lane == part.lane and (release.known_since or calendar.FOREVER) > _time(part)
            if is_newer and overlap(release.covers, part.covers):
                raise Refused(
                    f"{_named(part)}: the issue of {calendar.iso(_time(part))} would undo a newer one, "
                    f"which went out as publication {release.sequence}."
                )


def cautions(slices: Sequence[Slice]) -> list[Fault]:
    joined = [part for part in slices if len({draft.known_since for draft in part.amends} - {None}) > 1]
    return [
        Fault(f"{_named(part)} had several issues waiting. With this amendment they go out as one.")
        for part in joined[:MAX_FAULTS]
    ]


def _releases_near(slices: Sequence[Slice]) -> QuerySet[Publication]:
    on_dates = Q(trade_date__in={part.trade_date for part in slices}) | Q(trade_date=None)
    return ledger.active_releases().filter(on_dates, report__in={part.report.slug for part in slices})


def _time(part: Slice) -> datetime:
    return part.known_since or calendar.FOREVER


def _named(part: Slice) -> str:
    owners = [owner for owner in part.owners if ":" in owner]
    return " ".join(filter(None, [part.report.slug, part.market, str(part.trade_date or ""), *owners]))
