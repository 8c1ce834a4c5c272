"""The one gate. Every read of rows, names, counts, the ledger or an app's own private table comes through here.

A publication lists the rights that open it, such as `public` or `sc:ACME`, and a viewer holds rights. `read(viewer,
report)` draws on the publications that share a right with the viewer, are not withdrawn and have not expired, and puts
a private read on the audit trail. `owned(viewer, table)` does the same for a table of bids or the like.
"""

from publishing.gate.access import Forbidden, NotSignedIn, admit, expired, ledger_for, releases
from publishing.gate.entries import Entries
from publishing.gate.feeds import entry, feed, latest_sequence
from publishing.gate.keeping import kept
from publishing.gate.names import Coverage, choices, coverage, has_releases, latest_date, unknown
from publishing.gate.reading import Reading, Review, read
from publishing.gate.recording import note_read, recording
from publishing.gate.renames import every_name, flattened
from publishing.gate.shaping import with_versions
from publishing.gate.subtotals import ROW_MINUTES, Subtotals, count_of
from publishing.gate.tables import OwnedRows, OwnedTable, admit_owner, owned, owned_tables, refuse, register

__all__ = [
    "ROW_MINUTES",
    "Coverage",
    "Entries",
    "Forbidden",
    "NotSignedIn",
    "OwnedRows",
    "OwnedTable",
    "Reading",
    "Review",
    "Subtotals",
    "admit",
    "admit_owner",
    "choices",
    "count_of",
    "coverage",
    "entry",
    "every_name",
    "expired",
    "feed",
    "flattened",
    "has_releases",
    "kept",
    "latest_date",
    "latest_sequence",
    "ledger_for",
    "note_read",
    "owned",
    "owned_tables",
    "read",
    "recording",
    "refuse",
    "register",
    "releases",
    "unknown",
    "with_versions",
]
