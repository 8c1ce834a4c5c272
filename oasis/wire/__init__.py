"""The OASIS download protocol. A `Layout` over a report drives both writing and loading; see `layout.py`."""

from oasis.wire.fields import VALUE, Coded, Inclusive, Local, LocalDate
from oasis.wire.groups import Group, Part
from oasis.wire.items import Item
from oasis.wire.layout import Evidence, Layout, Reshaped
from oasis.wire.registry import serve
from oasis.wire.schemas import Schema

__all__ = [
    "VALUE",
    "Coded",
    "Evidence",
    "Group",
    "Inclusive",
    "Item",
    "Layout",
    "Local",
    "LocalDate",
    "Part",
    "Reshaped",
    "Schema",
    "serve",
]
