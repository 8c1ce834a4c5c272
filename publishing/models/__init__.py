"""The engine's tables. Only the ledger and the gate query the ledger's, and only `store` touches the stores'."""

from publishing.models.derived import StalePeriod, Withheld
from publishing.models.drafts import Draft, DraftPart
from publishing.models.ledger import (
    Bundle,
    Lane,
    Origin,
    OwnerSpan,
    Publication,
    Restatement,
    RestatementPart,
    Submission,
)
from publishing.models.state import Cursor, Fact
from publishing.models.stores import DayBlock, RecordBatch, RunBlock, Series

__all__ = [
    "Bundle",
    "Cursor",
    "DayBlock",
    "Draft",
    "DraftPart",
    "Fact",
    "Lane",
    "Origin",
    "OwnerSpan",
    "Publication",
    "RecordBatch",
    "Restatement",
    "RestatementPart",
    "RunBlock",
    "Series",
    "StalePeriod",
    "Submission",
    "Withheld",
]
