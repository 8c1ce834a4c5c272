"""The record store: lists, events, curves and bids, as a batch of typed rows for each publication."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from isal import isal_zlib

from publishing.declare import Report
from publishing.models import RecordBatch
from publishing.store import points
from publishing.store.binary import fetch_binary
from publishing.store.points import Selection

# Named fields, so that a column declared later reads as null; and many small batches parse as one.
ENCODING = "ndjson-zlib"


def write(report: Report, frame: pl.DataFrame) -> None:
    plain = frame.select(pl.col(name).cast(points.plain(dtype)) for name, dtype in points.schema(report).items())
    RecordBatch.objects.bulk_create(
        RecordBatch(
            publication=publication, encoding=ENCODING, payload=isal_zlib.compress(rows.write_ndjson().encode())
        )
        for (publication,), rows in plain.partition_by("_publication", as_dict=True).items()
    )


def read(report: Report, selection: Selection) -> Iterator[pl.DataFrame]:
    batches = fetch_binary(
        f"SELECT encoding, payload FROM {RecordBatch._meta.db_table} WHERE publication = ANY(%s::bigint[])",
        [np.asarray(selection.publications).tolist()],
    )
    if unknown := {encoding for encoding, _ in batches} - {ENCODING}:
        raise ValueError(f"Records of {report.slug} have the unknown encoding {unknown.pop()}.")
    if not batches:
        return
    schema = points.schema(report)
    lines = b"".join(isal_zlib.decompress(payload) for _, payload in batches)
    frame = pl.read_ndjson(lines, schema={name: points.plain(dtype) for name, dtype in schema.items()}).cast(schema)
    frame = frame.filter(pl.col("interval_start").is_between(selection.start, selection.end, closed="left"))
    if selection.series is not None:
        frame = frame.filter(pl.col("_series").is_in(pl.Series(selection.series, dtype=pl.Int32).implode()))
    yield frame


def erase(report: Report, selection: Selection) -> None:
    RecordBatch.objects.filter(publication__in=list(selection.publications)).delete()
