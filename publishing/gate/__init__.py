"""The one gate. Every read of rows, names, counts or the ledger takes a viewer and comes through here."""

from publishing.gate.access import Forbidden, NotSignedIn, admit, expired, ledger_for, releases
from publishing.gate.entries import Entries
from publishing.gate.names import Coverage, choices, coverage, unknown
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
    "expired",
    "ledger_for",
    "read",
    "releases",
    "unknown",
]
