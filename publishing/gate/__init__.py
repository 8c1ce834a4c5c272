"""The one gate. Every read of rows, names, counts or the ledger takes a viewer and comes through here."""

from publishing.gate.access import Forbidden, NotSignedIn, admit, expired, ledger_for, releases
from publishing.gate.entries import Entries
from publishing.gate.feeds import entry, feed
from publishing.gate.names import Coverage, choices, coverage, has_releases, unknown
from publishing.gate.reading import Reading, Review, read

__all__ = [
    "Coverage",
    "Entries",
    "Forbidden",
    "NotSignedIn",
    "Reading",
    "Review",
    "admit",
    "choices",
    "coverage",
    "entry",
    "expired",
    "feed",
    "has_releases",
    "ledger_for",
    "read",
    "releases",
    "unknown",
]
