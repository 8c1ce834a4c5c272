"""Values as text, a column at a time."""

import io
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

# Includes leading apostrophes, so that removing one on the way back in always restores the text.
FORMULA = r"^('*[=+\-@\t\r])"
SLICE_ROWS = 50_000


def slices(frames: Iterable[pl.DataFrame], rows: int = SLICE_ROWS) -> Iterator[pl.DataFrame]:
    """Text is many times the size of the values, so it is made a little at a time."""
    for frame in frames:
        yield from frame.iter_slices(rows)


def instants(values: pl.Series) -> pl.Series:
    """ISO 8601 in UTC, with a fraction only where there is one."""
    runs = values.rle().struct.unnest()
    moments = runs["value"].dt.replace_time_zone(None)
    # Casting is several times as fast as strftime, and each run of equal values is spelt once.
    spelt = moments.cast(pl.String).str.strip_suffix(".000000").str.replace(" ", "T", literal=True) + "Z"
    if runs.height < len(values):
        spelt = spelt.gather(np.repeat(np.arange(runs.height), runs["len"].to_numpy()))
    return spelt.alias(values.name)


def with_iso_instants(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(instants(column) for column in frame if column.dtype == pl.Datetime)


def numbers(values: pl.Series) -> pl.Series:
    """The shortest plain decimal that reads back the same: no exponent, and no trailing zeros."""
    lines = io.BytesIO()
    values.to_frame("n").write_csv(lines, float_scientific=False, null_value="null")
    return pl.read_csv(lines.getvalue(), schema={"n": pl.String}, null_values="null")["n"].alias(values.name)


def neutralised(text: pl.Expr) -> pl.Expr:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    return text.str.replace(FORMULA, "'$1")


def escaped(text: pl.Expr) -> pl.Expr:
    """For XML content. A bare carriage return would be read back as a line feed."""
    return text.str.replace_many({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})


def csv_lines(frame: pl.DataFrame, *, header: bool = False) -> bytes:
    lines = io.BytesIO()
    frame.write_csv(lines, include_header=header, float_scientific=False)
    return lines.getvalue()


def raw_lines(frame: pl.DataFrame, separator: str = ",") -> bytes:
    """Cells that are already finished text, written as they are."""
    lines = io.BytesIO()
    frame.write_csv(lines, include_header=False, quote_style="never", float_scientific=False, separator=separator)
    return lines.getvalue()
