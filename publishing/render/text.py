"""CSV, JSON and XML."""

import io
from collections.abc import Iterable, Iterator

import polars as pl

from publishing.render import cells
from publishing.render.shape import Written


def write_csv(report: Written, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    yield (",".join(report.schema) + "\n").encode()
    for frame in cells.slices(frames):
        risky = [column.name for column in frame if column.dtype == pl.String and _is_risky(column)]
        safe = [cells.neutralised(pl.col(name)).replace("", None) for name in risky]
        yield cells.csv_lines(cells.with_iso_instants(frame.with_columns(safe) if safe else frame))


def _is_risky(texts: pl.Series) -> bool:
    """Whether any is empty or might be a formula. Those all sort before "A", which is quick to rule out."""
    least = texts.min()
    return isinstance(least, str) and least < "A"


def json_rows(frame: pl.DataFrame) -> bytes:
    """The rows as a JSON array."""
    array = io.BytesIO()
    cells.with_iso_instants(frame).write_json(array)
    return array.getvalue()


def write_json(report: Written, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """Every row as one page, for files. The API pages instead."""
    yield f'{{"report":"{report.slug}","rows":['.encode()
    for number, frame in enumerate(cells.slices(frames)):
        yield (b"," if number else b"") + json_rows(frame)[1:-1]
    yield b'],"next":null}'


def write_xml(report: Written, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """A `row` for each row and an element for each value. Null is an empty element."""
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<rows report="{report.slug}">\n'.encode()
    for frame in cells.slices(frames, cells.SLICE_ROWS // 2):
        texts = frame.with_columns(cells.escaped(pl.selectors.string()))
        texts = texts.with_columns(cells.numbers(column) for column in frame if column.dtype == pl.Float64)
        parts = [
            part
            for name in frame.columns
            for part in (pl.lit(f"<{name}>"), pl.col(name).cast(pl.String), pl.lit(f"</{name}>"))
        ]
        line = pl.concat_str(pl.lit("<row>"), *parts, pl.lit("</row>"), ignore_nulls=True)
        yield cells.raw_lines(cells.with_iso_instants(texts).select(line))
    yield b"</rows>\n"
