"""Parquet, a row group at a time."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from publishing.render.shape import Written

REPORT_KEY = "gridpost.report"


class Outbox(io.RawIOBase):
    """A file that can only be appended to, and hands over what has been written so far."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []
        self._size = 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        self._size += len(self._pieces[-1])
        return len(self._pieces[-1])

    def tell(self) -> int:
        return self._size

    def take(self) -> bytes:
        taken, self._pieces = b"".join(self._pieces), []
        return taken


def write(report: Written, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    # Polars writes only whole files. PyArrow can append, and is imported late because it is large.
    import pyarrow.parquet

    pyarrow.set_memory_pool(pyarrow.system_memory_pool())  # its own would keep what it frees

    outbox = Outbox()
    schema = pl.DataFrame(schema=report.schema).to_arrow().schema.with_metadata({REPORT_KEY: report.slug})
    writer = pyarrow.parquet.ParquetWriter(outbox, schema, compression="zstd")
    for frame in frames:
        writer.write_table(frame.to_arrow())
        yield outbox.take()
    # Not in a `finally`: a download that fails must not get the footer that would make it look whole.
    writer.close()
    yield outbox.take()
