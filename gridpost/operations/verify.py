"""Check what is stored against the ledger, and the ledger against itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

import polars as pl
from django.db import Error, connection, transaction

from publishing import ledger, maintenance
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication, Submission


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
    head: str = ""
    """The latest chain hash. Kept somewhere else, it later proves that nothing up to here was rewritten."""
    findings: list[str] = field(default_factory=list)


def verify(progress: Callable[[str], None], earlier_head: str = "") -> Verdict:
    verdict = Verdict()
    with snapshot():
        _check_chain(verdict, earlier_head)
        maintenance.reread_names()
        pruned = Publication.objects.filter(kind=Publication.Kind.PRUNING).values("target")
        kept = (
            Publication.objects.filter(kind=Publication.Kind.RELEASE).exclude(pk__in=pruned).defer("series", "covers")
        )
        for slug, day in kept.values_list("report", "trade_date").distinct().order_by("report", "trade_date"):
            progress(f"{slug} {day or ''}")
            verdict.findings += _check_contents(
                slug, day, list(kept.filter(report=slug, trade_date=day).order_by("pk"))
            )
    return verdict


def _check_chain(verdict: Verdict, earlier_head: str) -> None:
    chain, seen = b"", not earlier_head
    for publication in Publication.objects.order_by("sequence").iterator(chunk_size=2000):
        if publication.sequence != verdict.position + 1:
            verdict.findings.append(
                f"The ledger has lost publications {verdict.position + 1} to {publication.sequence - 1}."
            )
        elif ledger.chain_hash(chain, publication) != bytes(publication.chain_hash):
            verdict.findings.append(f"Publication {publication}: its ledger row was altered.")
        chain, verdict.position = bytes(publication.chain_hash), publication.sequence
        seen = seen or chain.hex() == earlier_head
    verdict.head = chain.hex()
    if not seen:
        verdict.findings.append(f"The chain does not pass through {earlier_head}: it was cut short or rewritten.")
    for submission in Submission.objects.filter(publications=None, drafts=None):
        verdict.findings.append(f"The ledger has lost the publications of submission {submission.pk}.")


def _check_contents(slug: str, day: date | None, publications: list[Publication]) -> list[str]:
    if slug not in REPORTS:
        return [f"Publication {publication}: its report is no longer declared." for publication in publications]
    try:
        hashes = maintenance.stored_hashes(REPORTS[slug], day, [publication.pk for publication in publications])
    except Error:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        return [f"Publication {publication}: its day's rows cannot be read ({error})." for publication in publications]
    return [
        f"Publication {publication}: its rows were "
        + ("lost." if hashes[publication.pk] == maintenance.NO_ROWS else "altered.")
        for publication in publications
        if hashes[publication.pk] != bytes(publication.content_hash)
    ]
