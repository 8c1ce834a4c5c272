"""Formats whose columns come with names: the API's JSON, XML and Parquet.

Each reader yields batches of text cells, and the report's slug wherever the file gives it.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from publishing.intake import grids, limits, unusable, xml
from publishing.intake.sources import Source
from publishing.render.parquet import REPORT_KEY
from publishing.support.faults import Fault, Refused

Pairs = list[tuple[str, Any]]
PARQUET_ROWS = 50_000
PLAIN_ROWS = 256
LONG_TEXT_BYTES = 1000
DELTA_TEXT = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}
"""Text in these encodings cannot be read as a dictionary, and may be far larger than its pages."""


def batches(rows: Iterable[tuple[int, Pairs] | str], file: str) -> Iterator[pl.DataFrame | str]:
    """Where rows share a line, as in a download, each counts as a line of its own."""
    positions: dict[str, int] = {}
    batch, line = grids.Batch(file), 0

    def with_names(made: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        for grid in made:
            names = {str(n): f" {name}" for name, n in positions.items() if str(n) in grid}
            yield grids.named(grid.drop("_width").rename(names), file)

    for row in rows:
        if isinstance(row, str):
            yield row
            continue
        line, pairs = max(line + 1, row[0]), row[1]
        values = {positions.setdefault(name, len(positions)): value for name, value in pairs}
        if len(positions) > batch.most_columns:
            raise limits.over(limits.COLUMNS, "the rows have too many columns", file, line)
        if len(values) < len(pairs):
            names = [name for name, _ in pairs]
            raise Refused(Fault("the row gives it twice", file, line, max(names, key=names.count)))
        yield from with_names(batch.add(line, [values.get(n) for n in range(len(positions))]))
    yield from with_names(batch.flush())


def xml_rows(source: Source) -> Iterator[tuple[int, Pairs] | str]:
    if slug := xml.root(source.open(), source.name).get("report"):
        yield slug
    for row in xml.elements(source.open(), source.name, ["row"]):
        line = int(row.sourceline or 0)  # type: ignore[call-overload]
        if nested := [xml.local_name(cell) for cell in row if len(cell)]:
            raise Refused(Fault("a value cannot hold other elements", source.name, line, nested[0]))
        cells = [(xml.local_name(cell), cell.text) for cell in row]
        yield line, [*((str(name), value) for name, value in row.items()), *cells]


def parquet_batches(source: Source, budget: limits.Budget) -> Iterator[pl.DataFrame | str]:
    import pyarrow  # large, and most loads have no use for it
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(source.open())
        if about.num_columns > limits.COLUMNS.get():
            raise limits.over(limits.COLUMNS, "it has too many columns", source.name)
        # Each value counts as it would in memory: a few bytes of Parquet can stand for any number of rows.
        budget.spend(source.name, about.num_rows * about.num_columns * 8)
        schema = about.schema.to_arrow_schema()
        for column in schema:
            if complaint := _unreadable_type(column):
                raise Refused(Fault(complaint, source.name, column=column.name))
        if slug := ((about.metadata or {}) | (schema.metadata or {})).get(REPORT_KEY.encode()):
            yield slug.decode(errors="replace")
        line = 1
        for cells in _parquet_cells(source, about, budget):
            yield grids.named(cells.with_columns(_line=pl.int_range(line, line + cells.height)), source.name)
            line += cells.height
    except MemoryError:
        raise Refused(Fault("a page of the Parquet file is too large for this machine's memory", source.name)) from None
    except (pyarrow.ArrowException, OSError, ValueError, pl.exceptions.PolarsError) as error:
        reason = str(error).partition("\n")[0]
        raise Refused(Fault(f"the Parquet file is damaged or cut off ({reason})", source.name)) from None


def _unreadable_type(column: Any) -> str | None:
    from pyarrow import types

    extension = getattr(column.type, "extension_name", "") or (column.metadata or {}).get(b"ARROW:extension:name", b"")
    if types.is_nested(column.type):
        return "a value cannot be a list or a structure"
    if types.is_duration(column.type):
        return "a value cannot be a duration; store a number, in the column's unit"
    if extension:
        # What is stored is then not what is meant: a pandas period is a count since 1970.
        name = extension.decode(errors="replace") if isinstance(extension, bytes) else extension
        return f"the type {name!r} cannot be read; store plain text, numbers or timestamps"
    return None


def _parquet_cells(source: Source, about: Any, budget: limits.Budget) -> Iterator[pl.DataFrame]:
    import pyarrow.parquet

    groups = [about.row_group(n) for n in range(about.num_row_groups)]
    widest_row = max((group.total_byte_size // max(group.num_rows, 1) for group in groups), default=0)
    chunks = [group.column(n) for group in groups for n in range(about.num_columns)]
    # A page is unpacked whole, so what the footer gives away is refused before that.
    if any(chunk.total_uncompressed_size > (chunk.num_values + 1) * limits.LINE_BYTES.get() for chunk in chunks):
        raise limits.over(limits.LINE_BYTES, "a value is too long", source.name)
    plain = {chunk.path_in_schema for chunk in chunks if not _suits_a_dictionary(chunk)}
    # Spark, Hive and Impala write instants as INT96, which is UTC but has no way to say so.
    in_utc = {column.name for column in about.schema if column.physical_type == "INT96"}
    file = pyarrow.parquet.ParquetFile(
        source.open(),
        read_dictionary=[name for name in about.schema.names if name not in plain],
        buffer_size=1 << 20,
        pre_buffer=False,
        coerce_int96_timestamp_unit="us",  # nanoseconds wrap around after the year 2262
        page_checksum_verification=True,
    )
    by_cells = limits.BATCH_CELLS * 2 // max(about.num_columns, 1)
    size = max(min(PARQUET_ROWS, by_cells, limits.BLOCK_BYTES // max(widest_row, 1)), 1)

    pieces: list[pl.DataFrame] = []
    rows, spent = 0, budget.bytes
    for batch in file.iter_batches(min(size, PLAIN_ROWS) if plain else size, use_threads=False):
        batch.validate(full=True)
        texts = [
            _text(_values(array, is_utc=name in in_utc), source.name, budget).alias(f" {name}")
            for name, array in zip(batch.schema.names, batch.columns, strict=True)
        ]
        pieces.append(pl.DataFrame(texts))
        rows += batch.num_rows
        if rows >= size or budget.bytes - spent >= limits.BLOCK_BYTES:
            yield pl.concat(pieces, rechunk=True)
            pieces, rows, spent = [], 0, budget.bytes
    if pieces:
        yield pl.concat(pieces, rechunk=True)


def _suits_a_dictionary(chunk: Any) -> bool:
    """A dictionary holds a repeated text once, but keeps every distinct one until the row group ends."""
    is_bulky = chunk.total_uncompressed_size > max(limits.BLOCK_BYTES, chunk.num_values * LONG_TEXT_BYTES)
    return not is_bulky and DELTA_TEXT.isdisjoint(chunk.encodings)


def _values(array: Any, *, is_utc: bool) -> pl.Series:
    import pyarrow

    if hasattr(array, "dictionary"):
        return _values(array.dictionary, is_utc=is_utc).gather(pl.Series(array.indices))
    if pyarrow.types.is_timestamp(array.type) and (is_utc or array.type.tz):
        # The numbers are UTC whatever zone is named, and Polars knows fewer names than writers use.
        array = array.cast(pyarrow.timestamp(array.type.unit, "UTC"))
    elif pyarrow.types.is_decimal256(array.type):
        array = array.cast(pyarrow.string())
    return pl.Series(array)


def _text(values: pl.Series, file: str, budget: limits.Budget) -> pl.Series:
    """A number becomes the shortest text that reads back as the same number."""
    if isinstance(values.dtype, pl.Datetime):
        # Times come in long runs, and are slow to spell.
        run = values.rle_id()
        distinct = values.gather(np.flatnonzero(np.diff(run.to_numpy().astype(np.int64), prepend=-1)))
        spelling = "%FT%T%.fZ" if values.dtype.time_zone else "%FT%T%.f"
        return distinct.dt.replace_time_zone(None).dt.to_string(spelling).gather(run)
    text = values.cast(pl.String)
    if values.dtype.is_float() and values.is_nan().any():
        text = text.replace("NaN", unusable.cell("NaN", "is not a number, nor a missing value; store a null"))
    sizes = text.str.len_bytes().drop_nulls().to_numpy().astype(np.int64)
    if (sizes > limits.LINE_BYTES.get()).any():
        raise limits.over(limits.LINE_BYTES, "a value is too long", file)
    budget.spend(file, int((sizes - 8).clip(0).sum()))
    return text
