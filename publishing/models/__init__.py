from publishing.models.drafts import Draft, DraftPart
from publishing.models.ledger import Origin, Publication, Submission
from publishing.models.state import Cursor, Fact
from publishing.models.stores import DayBlock, RecordBatch, RunBlock, Series

__all__ = [
    "Cursor",
    "DayBlock",
    "Draft",
    "DraftPart",
    "Fact",
    "Origin",
    "Publication",
    "RecordBatch",
    "RunBlock",
    "Series",
    "Submission",
]
