"""Each ledger entry's hash, which covers the entry before it."""

import hashlib
import json
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

from django.db import models
from django.db.models.query_utils import DeferredAttribute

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
    return hashlib.sha256(previous + bytes(publication.content_hash) + _as_json(fields).encode()).digest()


class _StoredOrWorkedOut(DeferredAttribute):
    def __get__(self, instance: Any, cls: Any = None) -> Any:
        stored = super().__get__(instance, cls)
        if stored is None:
            stored = instance.chain_hash = _worked_out(instance)
        return stored

    def __set__(self, instance: Any, value: Any) -> None:
        instance.__dict__[self.field.attname] = value


def _worked_out(entry: Any) -> bytes:
    entries = type(entry).objects
    before = entries.filter(bundle_sequence__lt=entry.bundle_sequence).order_by("-sequence")
    chain = bytes(before.values_list("chain_hash", flat=True).first() or b"")
    for earlier in entries.filter(bundle_sequence=entry.bundle_sequence, sequence__lte=entry.sequence).order_by(
        "sequence"
    ):
        chain = chain_hash(chain, earlier)
    return chain


class ChainHashField(models.BinaryField):
    """A bundle stores only its last entry's hash. Another's is null in SQL, and is worked out when it is asked for."""

    descriptor_class = _StoredOrWorkedOut
