"""Check what is stored against the ledger, and the ledger against itself."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

import polars as pl
from django.db import Error, connection, transaction
from django.db.models import Exists, F, OuterRef, Q, Subquery

from publishing import ledger
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.models import Bundle, Draft, Publication, Share, Submission
from publishing.staging import maintenance, restatements


@contextmanager
def snapshot() -> Iterator[None]:
    """Every statement inside sees one moment, while publishing goes on."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


@dataclass
class Verdict:
    position: int = 0
    checked: int = 0
    """How many ledger entries."""
    head: str = ""
    """The latest chain hash. Kept somewhere else, it later proves that nothing up to here was rewritten."""
    findings: list[str] = field(default_factory=list)


def verify(progress: Callable[[str], None], earlier_head: str = "", *, from_head: bool = False) -> Verdict:
    """With `from_head`, what lies up to the earlier head is taken on trust, and only later entries are checked."""
    verdict = Verdict()
    with snapshot():
        start = _sequence_of(earlier_head) if from_head else None
        if start:
            verdict.position, verdict.head = start, earlier_head
        _check_chain(verdict, earlier_head)
        _check_submissions(verdict, start or 0)
        _check_bundles(verdict, start or 0)
        maintenance.reread_names()
        pruned = ledger.UNDOINGS.filter(kind=Publication.Kind.PRUNING)
        kept = Publication.objects.filter(~Exists(pruned), kind=Publication.Kind.RELEASE, sequence__gt=start or 0)
        for slug, day in kept.values_list("report", "trade_date").distinct().order_by("report", "trade_date"):
            progress(f"{slug} {day or ''}")
            recorded = dict(kept.filter(report=slug, trade_date=day).values_list("pk", "content_hash"))
            verdict.findings += _check_contents(slug, day, recorded)
        verdict.findings += [f"{damaged}: they were altered or lost." for damaged in restatements.damaged(start or 0)]
    return verdict


def _sequence_of(head: str) -> int | None:
    if not re.fullmatch("[0-9a-f]{64}", head):
        return None
    found = Share.objects.filter(chain_hash=bytes.fromhex(head))
    return found.order_by("-sequence").values_list("sequence", flat=True).first()


def _check_chain(verdict: Verdict, earlier_head: str) -> None:
    """Goes on from the verdict's position and head."""
    chain, wanted, start = bytes.fromhex(verdict.head), earlier_head, verdict.position
    seen = wanted == verdict.head or not wanted
    entries = Publication.objects.filter(sequence__gt=start).order_by("sequence")
    for entry in entries.values_list(*ledger.COLUMNS, "share_report", named=True).iterator(chunk_size=5000):
        if entry.sequence != verdict.position + 1 and Publication.Flag.AFTER_RESTORE not in entry.flags:
            verdict.findings.append(f"The ledger has lost publications {verdict.position + 1} to {entry.sequence - 1}.")
        elif ledger.chain_hash(chain, entry) != bytes(entry.chain_hash) or entry.share_report != entry.report:
            verdict.findings.append(f"Publication {entries.get(pk=entry.id)}: its ledger row was altered.")
        chain, verdict.position = bytes(entry.chain_hash), entry.sequence
        seen = seen or chain.hex() == wanted
        verdict.checked += 1
    verdict.head = chain.hex()
    if not seen:
        verdict.findings.append(f"The chain does not pass through {earlier_head}: it was cut short or rewritten.")


def _check_submissions(verdict: Verdict, start: int) -> None:
    amendments = {
        pk for found in Draft.objects.exclude(amended_by=[]).values_list("amended_by", flat=True) for pk in found
    }
    own = {"submission": OuterRef("pk")}
    first = Publication.objects.filter(sequence=start).values_list("submission", flat=True).first() or 0
    bare = Submission.objects.filter(
        ~Exists(Bundle.objects.filter(**own)), ~Exists(Draft.objects.filter(**own)), pk__gt=first
    )
    verdict.findings += [
        f"The ledger has lost the publications of submission {submission.pk}."
        for submission in bare
        if submission.pk not in amendments
    ]


def _check_bundles(verdict: Verdict, start: int) -> None:
    """No hash covers a bundle's own numbers, which reads rely on."""
    last = Share.objects.filter(bundle=OuterRef("pk")).order_by("-sequence")
    bundles = Bundle.objects.filter(sequence__gt=start).annotate(last=Subquery(last.values("sequence")[:1]))
    for bundle in bundles.filter(~Q(last=F("sequence")) | Q(last=None)):
        verdict.findings.append(f"{bundle}: their shared ledger row was altered, or the last of them was lost.")


def _check_contents(slug: str, day: date | None, recorded: Mapping[int, bytes | memoryview]) -> list[str]:
    # A shipped report that the market has left out keeps its rows.
    report = REPORTS.get(slug) or SHIPPED.get(slug)
    if report is None:
        return _findings(dict.fromkeys(recorded, "its report is no longer declared"))
    try:
        hashes = maintenance.stored_hashes(report, day, list(recorded))
        has_false_subtotals = maintenance.has_false_subtotals(report, day)
    except Error:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        return _findings(dict.fromkeys(recorded, f"its day's rows cannot be read ({error})"))
    wrong = [pk for pk, digest in recorded.items() if hashes[pk] != bytes(digest)]
    if has_false_subtotals and not wrong:
        return [f"{slug} {day}: the subtotals kept with its rows were altered."]
    return _findings(
        {pk: f"its rows were {'lost' if hashes[pk] == maintenance.NO_ROWS else 'altered'}" for pk in wrong}
    )


def _findings(faults: Mapping[int, str]) -> list[str]:
    publications = Publication.objects.filter(pk__in=faults).order_by("pk")
    return [f"Publication {publication}: {faults[publication.pk]}." for publication in publications]
