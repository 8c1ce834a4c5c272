"""Rows that are kept as they were given, in a draft or a restatement, as Parquet."""

import io
from collections.abc import Iterable, Iterator

import polars as pl

from publishing.declare import Report
from publishing.models import Draft, DraftPart
from publishing.staging import spool as spooling
from publishing.staging.slices import Slice
from publishing.store import points
from publishing.store.points import Op
from publishing.support.faults import Refused


def pack(report: Report, rows: pl.DataFrame) -> bytes:
    kept = rows.select("_place", *points.identity(report), *points.value_schema(report), "_op")
    payload = io.BytesIO()
    points.unpack_groups(report, kept).write_parquet(payload, compression="zstd", compression_level=1, statistics=False)
    return payload.getvalue()


def repack(rows: pl.DataFrame) -> bytes:
    """Rows that came from `unpack`."""
    payload = io.BytesIO()
    rows.write_parquet(payload, compression="zstd", compression_level=1, statistics=False)
    return payload.getvalue()


def unpack(payload: bytes | memoryview) -> pl.DataFrame:
    try:
        return pl.read_parquet(bytes(payload))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise Refused(f"Rows that were kept cannot be read: {error}") from None


def of_drafts(drafts: Iterable[Draft]) -> Iterator[tuple[Draft, pl.DataFrame]]:
    by_id = {draft.pk: draft for draft in drafts}
    stored = DraftPart.objects.filter(draft__in=list(by_id)).order_by("pk").values_list("draft", "payload")
    for pk, payload in stored.iterator(chunk_size=16):
        rows, draft = unpack(payload), by_id[pk]
        if "_op" not in rows:  # 1.0.0 kept none, since its drafts were replacements as a whole or not at all
            rows = rows.with_columns(_op=pl.lit(Op.RESET if draft.cleared else Op.MERGE, pl.Int8))
        yield draft, rows


def add_to_spool(spool: spooling.Spool, part: Slice, rows: pl.DataFrame, step: int = spooling.LAST_STEP) -> None:
    rows = rows.with_columns(_slice=pl.lit(part.number, pl.Int32), _day=pl.lit(part.trade_date, pl.Date))
    # A measure declared since they were kept is null in them.
    rows = pl.concat([pl.DataFrame(schema=spooling.schema(part.report)), rows], how="diagonal")
    for (op,), alike in rows.partition_by("_op", as_dict=True).items():
        spool.add(part.report, alike, Op(op), step)
