"""Small tables that pages work out from public rows, kept in each process until those rows change."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import lru_cache

import polars as pl

from publishing.gate.reading import Reading

MAX_KEPT = 32


def kept(reading: Reading, work: Callable[..., pl.DataFrame] = Reading.frame, *arguments: Hashable) -> pl.DataFrame:
    """Return `work(reading, *arguments)`, which must depend on nothing else. Private rows are read every time."""
    # The system reads expired rows too, so its tables are not the public's.
    if reading.viewer.is_system or reading.fingerprint is None:
        return work(reading, *arguments)
    tables = _shelf(reading.fingerprint, work, arguments)
    if not tables:
        # A copy chooses its releases afresh. The original may have chosen before a withdrawal that its fingerprint has.
        tables.append(work(replace(reading), *arguments))
    return tables[0].clone()


def forget() -> None:
    _shelf.cache_clear()


@lru_cache(maxsize=MAX_KEPT)
def _shelf(*_key: Hashable) -> list[pl.DataFrame]:
    """Return the same list for the same key. It stays empty until `kept` puts that key's table in it."""
    return []
