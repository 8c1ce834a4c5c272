"""Which copies must go when the source takes entries back."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from oasis.mirror.ledgers.source import Entry
from oasis.models import CopiedEntry
from publishing.support.fields import Span, overlap, union

Owners = tuple[str, ...]
VANISHED = "The source no longer has this publication."
MOVED = "The source has put earlier rows beneath these."


@dataclass
class Damage:
    copies: list[CopiedEntry]
    """Those whose entries are gone, and the later ones that lie over them, since each holds whole rows."""
    spans: dict[Owners, list[Span]]
    reasons: dict[Owners, str]
    """Each owner is told only the reason that the source gave to it."""
    wrong_owners: set[Owners]
    """Rows were reassigned away from these, so they must find no trace of the copies."""


def damage(copies: Sequence[CopiedEntry], entries: Sequence[Entry], spans: dict[int, Span]) -> Damage:
    """`entries` are all that the source has for the date, and `spans` what each of them reaches."""
    withdrawals = {entry.target: entry for entry in entries if entry.kind == "withdrawal"}
    standing = {(entry.sequence, entry.published_at) for entry in entries if entry.sequence not in withdrawals}
    lost = [copy for copy in copies if (copy.sequence, copy.published_at) not in standing]
    copied = {copy.sequence for copy in copies}
    reinstated = [e for e in entries if e.is_reinstated and e.sequence not in copied and e.sequence not in withdrawals]

    found = Damage([], {}, {}, set())
    for copy in lost:
        withdrawal = withdrawals.get(copy.sequence)
        found.reasons[tuple(copy.owners)] = withdrawal.reason if withdrawal else VANISHED
        if withdrawal and withdrawal.is_reassigned:
            found.wrong_owners.add(tuple(copy.owners))
    # Entries of one owner and time may have become one publication here, so they stand or fall together.
    issues: dict[tuple[datetime, Owners], list[CopiedEntry]] = defaultdict(list)
    for copy in copies:
        issues[copy.known_since, tuple(copy.owners)].append(copy)
    gone = {copy.sequence for copy in lost}
    for (time, owners), issue in sorted(issues.items()):
        own = union((copy.start, copy.end) for copy in issue)
        beneath = [spans[e.sequence] for e in reinstated if e.owners == owners and e.known_since <= time]
        if any(copy.sequence in gone for copy in issue) or overlap(
            own, union([*found.spans.get(owners, []), *beneath])
        ):
            found.copies += issue
            found.spans[owners] = union([*found.spans.get(owners, []), *own])
            found.reasons.setdefault(owners, MOVED)
    return found
