"""Formats whose columns come with names: the API's JSON, XML and Parquet.

Each reader yields batches of text cells, and the report's slug wherever the file gives it.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from publishing.faults import Fault, Refused
from publishing.intake import grids, limits, xml
from publishing.intake.sources import Source
from publishing.render.parquet import REPORT_KEY

Pairs = list[tuple[str, Any]]
PARQUET_ROWS = 50_000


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
        if nested := [column.name for column in schema if pyarrow.types.is_nested(column.type)]:
            raise Refused(Fault("a value cannot be a list or a structure", source.name, column=nested[0]))
        if slug := ((about.metadata or {}) | (schema.metadata or {})).get(REPORT_KEY.encode()):
            yield slug.decode(errors="replace")
        file = pyarrow.parquet.ParquetFile(
            source.open(), read_dictionary=schema.names, buffer_size=1 << 20, pre_buffer=False
        )
        line, size = 1, min(PARQUET_ROWS, limits.BATCH_CELLS * 2 // max(len(schema), 1))
        for batch in file.iter_batches(size, use_threads=False):
            batch.validate(full=True)
            columns = [_text(array, source.name, budget).alias(f" {name}") for name, array in _columns(batch)]
            cells = pl.DataFrame(columns).with_columns(_line=pl.int_range(line, line + batch.num_rows))
            yield grids.named(cells, source.name)
            line += batch.num_rows
    except (pyarrow.ArrowException, OSError, ValueError, pl.exceptions.PolarsError) as error:
        reason = str(error).partition("\n")[0]
        raise Refused(Fault(f"the Parquet file is damaged or cut off ({reason})", source.name)) from None


def _columns(batch: Any) -> Iterator[tuple[str, Any]]:
    return zip(batch.schema.names, batch.columns, strict=True)


def _text(array: Any, file: str, budget: limits.Budget) -> pl.Series:
    """A number becomes the shortest text that reads back as the same number."""
    if hasattr(array, "dictionary"):
        values = pl.Series(array.dictionary).gather(pl.Series(array.indices))
    else:
        values = pl.Series(array)
    if isinstance(values.dtype, pl.Datetime):
        if values.dtype.time_zone:
            return values.dt.convert_time_zone("UTC").dt.replace_time_zone(None).dt.to_string("%FT%T%.fZ")
        return values.dt.to_string("%FT%T%.f")
    text = values.cast(pl.String)
    sizes = text.str.len_bytes().cast(pl.Int64)
    if (sizes > limits.LINE_BYTES.get()).any():
        raise limits.over(limits.LINE_BYTES, "a value is too long", file)
    budget.spend(file, int((sizes - 8).clip(0).sum()))
    return text
