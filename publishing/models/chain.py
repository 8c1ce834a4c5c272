"""Each ledger entry's hash, which covers the entry before it."""

import hashlib
import json
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

from publishing import calendar

# Changing this list would break every stored chain.
CHAINED_FIELDS = (
    *("id", "sequence", "kind", "target_id", "submission_id", "published_at"),
    *("report", "market", "trade_date", "owners", "period_start", "period_end", "covers", "measures", "series"),
    *("version", "added", "extended", "changed", "removed", "is_correction", "reason", "origin", "source", "flags"),
)
# These are chained only where they are set, so that entries of 1.0.0 keep their hashes.
OPTIONAL_FIELDS = ("deleted_series", "anchor", "effective_sequence", "effective_at")

_chained_values = attrgetter(*CHAINED_FIELDS)
_optional_values = attrgetter(*OPTIONAL_FIELDS)


@lru_cache(maxsize=1024)
def _spelt(value: object) -> str:
    return calendar.iso(value) if isinstance(value, datetime) else str(value)


_as_json = json.JSONEncoder(default=_spelt, check_circular=False).encode


def chain_hash(previous: bytes, publication: Any) -> bytes:
    """`publication` is a ledger entry, or anything with its fields."""
    fields = _chained_values(publication)
    optional = _optional_values(publication)
    if any(optional):
        fields += tuple(value or None for value in optional)
    # The entries that an old migration rehashes have no such field.
    if known_since := getattr(publication, "known_since", None):
        fields += ({"known_since": known_since},)
    return hashlib.sha256(previous + bytes(publication.content_hash) + _as_json(fields).encode()).digest()
