"""The engine's tables. Only the ledger and the gate query the ledger's, and only `store` touches the stores'."""

from publishing.models.derived import DerivedInput, StalePeriod, Withheld
from publishing.models.drafts import Draft, DraftPart
from publishing.models.ledger import (
    Bundle,
    Lane,
    Origin,
    Publication,
    Restatement,
    RestatementPart,
    Share,
    Submission,
)
from publishing.models.state import Cursor, Fact
from publishing.models.stores import DayBlock, RecordBatch, RunBlock, Series

__all__ = [
    "Bundle",
    "Cursor",
    "DayBlock",
    "DerivedInput",
    "Draft",
    "DraftPart",
    "Fact",
    "Lane",
    "Origin",
    "Publication",
    "RecordBatch",
    "Restatement",
    "RestatementPart",
    "RunBlock",
    "Series",
    "Share",
    "StalePeriod",
    "Submission",
    "Withheld",
]
