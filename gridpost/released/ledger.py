"""The names of the ledger that packed its owners into lines of text. Its lookups are now Django's own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, TypeVar

from django.db import models
from django.db.models import F, Func, Max, Min, QuerySet

from publishing.declare import Report
from publishing.models import Publication, Share, bundling
from publishing.repairs.cutting import Cut, Cuts
from publishing.repairs.moving import Move
from publishing.staging import Table

VIEW = Publication._meta.db_table
MAX_BUNDLED, FEWEST_BUNDLED = 256, 8
BETWEEN_FIELDS, BETWEEN_OWNERS = "\x1f", "\x1e"
BUNDLE_FIELDS = {"sequence": "bundle_sequence", "id": "bundle_id", "pk": "bundle_id"}
COUNTS = ("version", "added", "extended", "changed", "removed")
Entry = TypeVar("Entry", bound=models.Model)

# These were pieces of SQL. Each now says the same of the plain tables.
AS_ENTRIES = f"SELECT * FROM {VIEW}"
FURTHEST = "{value}"
HOLDERS = "{column} = ANY(%s::bigint[])"
UNDOING = f"SELECT FROM {VIEW} WHERE %s::bigint IS NOT NULL AND target_id = %s LIMIT 1"
WIDEN_SPANS = "SELECT %s::text[], %s::text[], %s::bigint[]"


def bundles(entries: Sequence[Publication]) -> Iterator[list[Any]]:
    for _, run in groupby(entries, attrgetter(*bundling.SHARED)):
        yield list(attrgetter(*bundling.BUNDLE_COLUMNS)(list(run)[-1]))


class _Spans:
    def __get__(self, instance: object, owner: type) -> QuerySet[Any, Any]:
        owners = Share.objects.values(
            "report", owner=Func(F("owners"), function="unnest", output_field=models.TextField())
        )
        return owners.annotate(first_sequence=Min("sequence"), last_sequence=Max("sequence"))


class OwnerSpan:
    objects = _Spans()


@dataclass
class Waiting:
    table: Table
    requested_at: datetime
    is_on_hold: bool


@dataclass
class Extraction:
    """It takes a date's published rows out of the wrong owner's submissions, and gives them as tables."""

    published: list[Table] = field(default_factory=list)
    waiting: list[Waiting] = field(default_factory=list)
    withdrawn: list[Publication] = field(default_factory=list)
    rewritten: set[int] = field(default_factory=set)
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)

    def add(self, move: Move, report: Report, day: date | None) -> None:
        cut, made = Cut(report, day, dict.fromkeys(move.series(report, move.wrong).tolist())), Cuts()
        if (rows := cut.standing()).height:
            self.published.append(Table(report, move.relabelled(report, rows)))
        made.make(cut)
        self.withdrawn += made.releases
        self.rewritten |= made.rewritten
        self.rows += made.rows
