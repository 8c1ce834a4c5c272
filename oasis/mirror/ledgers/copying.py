"""Bringing one date up to date with the source. Each step is stored with its record, so a crash repeats nothing."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import groupby

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from oasis.mirror.client import Failure
from oasis.mirror.ledgers import mending
from oasis.mirror.ledgers.fetching import Fetched, Fetcher
from oasis.mirror.ledgers.source import Entry, Source
from oasis.models import CopiedEntry, SourceDate
from publishing import gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.intake import sources, summary
from publishing.models import Publication
from publishing.repairs import withdrawal
from publishing.staging import Outcome, submit
from publishing.support import locks
from publishing.support.faults import Refused

SHORTEST_RETRY, LONGEST_RETRY = timedelta(seconds=5), timedelta(minutes=10)
ROWS_A_STEP = 500_000
LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)
log = logging.getLogger(__name__)


@dataclass
class Result:
    outcomes: list[Outcome] = field(default_factory=list)
    withdrawn: int = 0
    failure: Exception | None = None

    def __str__(self) -> str:
        if self.failure:
            return f"failed: {self.failure}"
        noun = "publication" if self.withdrawn == 1 else "publications"
        return summary.counts(self.outcomes) + (f", {self.withdrawn:,} {noun} withdrawn" if self.withdrawn else "")


def bring_up_to_date(source: Source, date: SourceDate, has_time: Callable[[], bool] = lambda: True) -> Result:
    """A failure is recorded on the date, which stays due. So does one that runs out of time between steps."""
    result = Result()
    with locks.alone(f"source date {date.pk}", wait=True):
        date.refresh_from_db()
        try:
            if date.report not in REPORTS:
                raise Failure(f"this market no longer has {date.report}")
            _Copier(Fetcher(source, date), result, has_time).run()
        except (Failure, Refused) as failure:
            result.failure = failure
        except Exception as error:
            log.exception("The mirror could not copy %s.", date)
            result.failure = error
        mine = SourceDate.objects.filter(pk=date.pk)
        if result.failure:
            wait = min(SHORTEST_RETRY * 2 ** min(date.failures, 9), LONGEST_RETRY)
            error_text = sources.printable(str(result.failure).partition("\n")[0][:500])
            mine.update(failures=date.failures + 1, error=error_text, due_at=timezone.now() + wait)
        else:
            mine.update(failures=0, error="")
        date.refresh_from_db()
    return result


@dataclass
class _Copier:
    fetcher: Fetcher
    result: Result
    has_time: Callable[[], bool]

    @property
    def date(self) -> SourceDate:
        return self.fetcher.date

    def run(self) -> None:
        date = self.date
        entries, was_restored = self._entries(date.position)
        if was_restored or date.is_in_doubt or any(e.kind == "withdrawal" or e.is_reinstated for e in entries):
            entries, _ = self._entries(0)
            is_done, position = self._mend(entries), entries[-1].sequence if entries else 0
        else:
            is_done, position = self._append(entries), entries[-1].sequence if entries else date.position
        if is_done:
            mine = SourceDate.objects.filter(pk=date.pk)
            mine.update(position=position)
            # If the feed has marked it again meanwhile, it stays due.
            mine.filter(due_at=date.due_at).update(due_at=None, is_in_doubt=False)

    def _entries(self, after: int) -> tuple[list[Entry], bool]:
        pages = list(self.fetcher.source.pages(after, [self.date.report], self.date.trade_date))
        entries = [entry for page in pages for entry in page.entries if entry.market == self.date.market]
        return entries, any(page.kept_up_to is not None for page in pages)

    def _append(self, entries: Sequence[Entry]) -> bool:
        """The usual case: the source has only released more."""
        copied = set(self.date.entries.filter(sequence__gt=self.date.position).values_list("sequence", flat=True))
        before = dict(zip(entries, [self.date.position, *(entry.sequence for entry in entries)], strict=False))
        for step in _steps([entry for entry in _standing(entries) if entry.sequence not in copied]):
            with ExitStack() as stack:
                if changes := self.fetcher.changes(stack, before[step[0]], step):
                    self._store(changes)
                else:
                    self._store_states(step)
            if not self.has_time() and step[-1] is not entries[-1]:
                return False
        return True

    def _mend(self, entries: Sequence[Entry]) -> bool:
        copies = list(self.date.entries.all())
        damage = mending.damage(copies, entries, {entry.sequence: self.fetcher.span_of(entry) for entry in entries})
        kept = {copy.sequence for copy in copies} - {copy.sequence for copy in damage.copies}
        missing = [entry for entry in _standing(entries) if entry.sequence not in kept]
        # Reinstated rows take their place by their issue time.
        missing.sort(key=lambda entry: (entry.known_since, entry.sequence))
        if not damage.copies:
            self._store_states(missing)
            return True

        # Everything is fetched first, so that readers see the date before the repair or after it, and never between.
        with ExitStack() as stack:
            fetched = [self.fetcher.state_after(stack, alike) for alike in self._alike(missing)]
            # These change nothing, unless the rows also wait in a draft here or came by another way.
            latest = entries[-1].published_at if entries else LONG_AGO
            for owners, spans in damage.spans.items():
                for span in spans:
                    found = self.fetcher.state(stack, [owners], span, latest)
                    fetched.append(replace(found, terms=replace(found.terms, reason=damage.reasons[owners])))
            with transaction.atomic():
                self._withdraw(damage)
                for each in fetched:
                    self._store(each)
        return True

    def _withdraw(self, damage: mending.Damage) -> None:
        date = self.date
        by_cause: dict[tuple[str, bool], Q] = defaultdict(Q)
        for copy in damage.copies:
            owners = tuple(copy.owners)
            cause = damage.reasons[owners], owners in damage.wrong_owners
            by_cause[cause] |= Q(submission__in=copy.submissions, owners=copy.owners, known_since=copy.known_since)
        for (reason, is_reassigned), made in sorted(by_cause.items()):
            flags = [Publication.Flag.REASSIGNED.value] if is_reassigned else []
            here = gate.releases(SYSTEM, self.fetcher.report).filter(market=date.market, trade_date=date.trade_date)
            if targets := list(here.filter(made).order_by("sequence")):
                withdrawal.withdraw(targets, reason=reason, submitter="mirror", flags=flags)
                self.result.withdrawn += len(targets)
        CopiedEntry.objects.filter(pk__in=[copy.pk for copy in damage.copies]).delete()

    def _alike(self, entries: Sequence[Entry]) -> Iterator[list[Entry]]:
        """Neighbours that differ only in their owners."""
        for _, alike in groupby(entries, lambda e: (e.published_at, e.known_since, e.reason, self.fetcher.span_of(e))):
            yield list(alike)

    def _store_states(self, entries: Sequence[Entry]) -> None:
        for alike in self._alike(entries):
            with ExitStack() as stack:
                self._store(self.fetcher.state_after(stack, alike))

    @transaction.atomic
    def _store(self, fetched: Fetched) -> None:
        submissions: set[int | None] = set()
        if fetched.terms.scopes or any(rows.height for rows in fetched.frames()):
            receipt = submit(fetched.tables(), fetched.terms)
            self.result.outcomes += receipt.outcomes
            # Rows that amend a draft go out under the draft's submission.
            submissions = {receipt.submission, *(each.draft.submission_id for each in receipt.outcomes if each.draft)}
        copies = []
        for entry, time in fetched.times.items():
            start, end = self.fetcher.span_of(entry)
            copies.append(
                CopiedEntry(
                    date=self.date,
                    sequence=entry.sequence,
                    published_at=entry.published_at,
                    owners=list(entry.owners),
                    start=start,
                    end=end,
                    known_since=time,
                    submissions=sorted(filter(None, submissions)),
                )
            )
        CopiedEntry.objects.bulk_create(copies, batch_size=1000)


def _standing(entries: Sequence[Entry]) -> list[Entry]:
    """The releases whose rows the source still has."""
    undone = {entry.target for entry in entries}
    return [entry for entry in entries if entry.kind == "release" and entry.sequence not in undone]


def _steps(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Neighbours whose changes one request can give with none lost: those of one issue, or any that only add rows."""
    step: list[Entry] = []
    rows, only_adds = 0, True
    for entry in entries:
        if step:
            first = step[0]
            is_same_issue = (first.published_at, first.known_since) == (entry.published_at, entry.known_since)
            adds_more = only_adds and entry.only_adds and rows + entry.added <= ROWS_A_STEP
            if entry.reason != first.reason or not (is_same_issue or adds_more):
                yield step
                step, rows, only_adds = [], 0, True
        step.append(entry)
        rows, only_adds = rows + entry.added, only_adds and entry.only_adds
    if step:
        yield step
