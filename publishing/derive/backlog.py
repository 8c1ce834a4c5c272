"""What the derivations have to do: the ledger's new entries, turned into stale periods of derived reports."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date

from django.db import connection, transaction

from publishing import ledger
from publishing.declare import OPERATORS, PUBLIC
from publishing.derive.derivation import Derivation
from publishing.models import Publication, StalePeriod
from publishing.models.ledger import SUMMARY
from publishing.support import locks, prepared
from publishing.support.fields import Span, overlap, union
from publishing.support.locks import Day

log = logging.getLogger(__name__)

MAX_CAUSES = 3
MAX_SPANS = 4
"""A date with more stale parts than this is computed in one go."""
OPENLY = ([PUBLIC.kind], [OPERATORS.kind])
LAST_OF_EACH = """
    SELECT max(sequence) FROM publishing_publication
    WHERE sequence > %s AND sequence <= %s AND kind IN ('release', 'withdrawal')
    GROUP BY submission_id, kind, report, market, trade_date, period_start, period_end, is_correction
"""
LAST_ENTRIES = f"""
    SELECT {", ".join(SUMMARY)} FROM publishing_entry
    WHERE sequence = ANY(%s::bigint[]) ORDER BY sequence
"""
MOVE_CURSORS = """
    INSERT INTO publishing_cursor (name, sequence) SELECT name, %s::bigint FROM unnest(%s::text[]) AS name
    ON CONFLICT (name) DO UPDATE SET sequence = excluded.sequence
"""
STALE_DAYS = """
    SELECT DISTINCT report, trade_date FROM publishing_staleperiod WHERE trade_date >= %s OR trade_date IS NULL
"""
Derivations = Mapping[str, Derivation]


def follow_ledger(derivations: Derivations) -> None:
    if min(_cursors(derivations).values(), default=0) >= ledger.position():
        return
    with transaction.atomic():
        locks.take("derive backlog")
        position, cursors = ledger.position(), _cursors(derivations)
        changes = _changes(min(cursors.values(), default=position), position)
        stale: list[StalePeriod] = []
        followed = []
        for slug, derivation in derivations.items():
            try:
                stale += _made_stale(derivation, changes, after=cursors[slug])
            except Exception:
                # Its cursor stays put, so it is tried again; the other derivations go on.
                log.exception("Could not tell what to derive for %s", slug)
            else:
                followed.append(f"derive:{slug}")
        StalePeriod.objects.bulk_create(stale, batch_size=1000)
        prepared.run(MOVE_CURSORS, [position, followed])


def _cursors(derivations: Derivations) -> dict[str, int]:
    stored = dict(prepared.run("SELECT name, sequence FROM publishing_cursor"))
    return {slug: stored.get(f"derive:{slug}", 0) for slug in derivations}


def _changes(after: int, position: int) -> dict[str, list[Publication]]:
    """By report, the new entries. One stands for all that differ only in their owners."""
    changes = defaultdict(list)
    last = [sequence for (sequence,) in prepared.run(LAST_OF_EACH, [after, position])]
    for publication in _last_entries(last):
        changes[publication.report].append(publication)
    return changes


def _made_stale(derivation: Derivation, changes: Mapping[str, Sequence[Publication]], after: int) -> list[StalePeriod]:
    causes: dict[tuple[date | None, Span], list[int]] = defaultdict(list)
    for day, span, publication in _effects(derivation, changes, after):
        if span[0] < span[1]:
            causes[day, span].append(publication.sequence)
    slug = derivation.output.slug
    return [
        StalePeriod(report=slug, trade_date=day, start=start, end=end, causes=sequences)
        for (day, (start, end)), sequences in causes.items()
    ]


def _effects(
    derivation: Derivation, changes: Mapping[str, Sequence[Publication]], after: int
) -> Iterator[tuple[date | None, Span, Publication]]:
    output = derivation.output
    for report in derivation.inputs:
        for publication in changes.get(report.slug, ()):
            if publication.sequence > after:
                for day in [None] if output.finest_grain.is_listing else derivation.affects(publication):
                    yield day, derivation.span(publication, day), publication
    # What is withdrawn from the output itself is derived afresh: a loaded row may have stood in for it.
    for publication in changes.get(output.slug, ()):
        day = publication.trade_date
        if publication.sequence > after and publication.target_id and (day is None or derivation.covers(day)):
            yield day, derivation.whole(day), publication


def mark_stale(derivations: Derivations, days: Iterable[Day]) -> None:
    """Have whole dates derived again, for a cause that the ledger does not show."""
    periods = []
    for slug, day in days:
        if slug in derivations and (day is None or derivations[slug].covers(day)):
            start, end = derivations[slug].whole(day)
            periods.append(StalePeriod(report=slug, trade_date=day, start=start, end=end))
    StalePeriod.objects.bulk_create(periods, batch_size=1000)


def stale_days(derivations: Derivations, only: Collection[str] | None, since: date | None) -> list[Day]:
    """In the order to work on them: each report after those that it is derived from."""
    found = prepared.run(STALE_DAYS, [since or date.min])
    days = [day for day in found if day[0] in derivations and day[0] in (only or derivations)]
    places = _places(derivations) if len(days) > 1 else {}
    return sorted(days, key=lambda day: (places.get(day[0], 0), day[1] or date.min))


def _places(derivations: Derivations) -> dict[str, int]:
    places: dict[str, int] = {}
    entered: set[str] = set()

    def place(slug: str) -> None:
        # A report may be among its own inputs.
        if slug in derivations and slug not in entered:
            entered.add(slug)
            for report in derivations[slug].inputs:
                place(report.slug)
            places[slug] = len(places)

    for slug in derivations:
        place(slug)
    return places


def take(unit: Day, waiting: Sequence[Span] = ()) -> tuple[Span | None, list[Publication]]:
    """Remove a date's latest stale span, and return it with its causes. A rollback puts it back.

    What overlaps the `waiting` spans is left for later.
    """
    periods = prepared.instances(StalePeriod, "report = %s AND trade_date IS NOT DISTINCT FROM %s", unit)
    periods = [period for period in periods if not overlap(waiting, [(period.start, period.end)])]
    spans = union((period.start, period.end) for period in periods)
    if not spans:
        return None, []
    span = spans[-1] if len(spans) <= MAX_SPANS or waiting else (spans[0][0], spans[-1][1])
    taken = [period for period in periods if overlap([span], [(period.start, period.end)])]
    prepared.run("DELETE FROM publishing_staleperiod WHERE id = ANY(%s::bigint[])", [[period.pk for period in taken]])
    return span, _last_entries({sequence for period in taken for sequence in period.causes})


def is_stale(unit: Day) -> bool:
    return StalePeriod.objects.filter(report=unit[0], trade_date=unit[1]).exists()


def _last_entries(sequences: Collection[int]) -> list[Publication]:
    """The last entry of each of these bundles, in order, without its bulky fields."""
    found = prepared.run(LAST_ENTRIES, [list(sequences)])
    return [Publication.from_db(connection.alias, SUMMARY, values) for values in found]


def cause_of(causes: list[Publication]) -> str:
    """Says no more of an input than any reader of the output may know: of someone's own rows, only the report."""
    if not causes:
        return "Derived afresh"
    parts = []
    notable = [cause for cause in causes if cause.is_correction or cause.target_id]
    latest = {cause.report: cause for cause in [*causes, *notable]}
    # Corrections first, but only where they may be called that.
    ranked = sorted(latest.items(), key=lambda item: not (item[1] in notable and item[1].owners in OPENLY))
    for slug, publication in ranked[:MAX_CAUSES]:
        verb = "withdrawn" if publication.target_id else "corrected" if publication.is_correction else "published"
        if publication.owners == [PUBLIC.kind]:
            why = f": {publication.reason[:200]}" if publication.reason else ""
            parts.append(f"{slug} was {verb} (publication {publication.sequence}{why})")
        else:
            parts.append(f"{slug} was {verb}" if publication.owners in OPENLY else f"{slug} was updated")
    more = f"; and {len(ranked) - MAX_CAUSES} more inputs" if len(ranked) > MAX_CAUSES else ""
    return f"Derived after {'; '.join(parts)}{more}"
