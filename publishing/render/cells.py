"""Values as text, a column at a time."""

import io
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

import numpy as np
import polars as pl

# Includes leading apostrophes, so that removing one on the way back in always restores the text.
FORMULA = r"^('*[=+\-@\t\r])"
SLICE_ROWS = 50_000
MINUTE = 60_000_000
FEW, MANY = 400, 2000


def slices(frames: Iterable[pl.DataFrame], rows: int = SLICE_ROWS) -> Iterator[pl.DataFrame]:
    """Text is many times the size of the values, so it is made a little at a time."""
    for frame in frames:
        yield from frame.iter_slices(rows)


def instants(values: pl.Series) -> pl.Series:
    """ISO 8601, in UTC or else with the offset of their zone, and with a fraction only where there is one."""
    if getattr(values.dtype, "time_zone", None) not in (None, "UTC"):
        distinct = values.unique()
        return values.replace_strict(distinct, distinct.dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z"), return_dtype=pl.String)
    if values.has_nulls() or values.is_empty():
        return _spelt(values)
    microseconds = values.cast(pl.Int64).to_numpy()
    changes, run = _runs(microseconds)
    spelt = _in_utc(microseconds[changes].tobytes())
    return (spelt if len(spelt) == len(values) else spelt.gather(run)).alias(values.name)


@lru_cache(maxsize=16)
def _in_utc(packed: bytes) -> pl.Series:
    """Spell these microseconds since 1970. A period's times are the same for every node, so the latest are kept."""
    microseconds = np.frombuffer(packed, np.int64)
    if len(microseconds) < FEW:
        return pl.Series(list(map(_instant, microseconds.tolist())))
    if (microseconds % MINUTE).any():
        return _spelt(pl.Series(microseconds).cast(pl.Datetime("us")))
    # Joining ready-made dates and times is ten times as fast as formatting each.
    days, minutes = np.divmod(microseconds // MINUTE, 24 * 60)
    new_days, day = _runs(days)
    dates = pl.Series(np.datetime_as_string(days[new_days].view("M8[D]")).tolist())
    return dates.gather(day) + _clock().gather(minutes)


@lru_cache(maxsize=4096)
def _instant(microseconds: int) -> str:
    return f"{str(np.datetime64(microseconds, 'us')).removesuffix('.000000')}Z"


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal values starts, and which run each value is in."""
    starts = np.concatenate(([True], values[1:] != values[:-1]))
    return np.flatnonzero(starts), starts.cumsum(dtype=np.uint32) - 1


@cache
def _clock() -> pl.Series:
    return pl.Series([f"T{hour:02}:{minute:02}:00Z" for hour in range(24) for minute in range(60)])


def _spelt(values: pl.Series) -> pl.Series:
    text = pl.first().dt.replace_time_zone(None).cast(pl.String)
    return (
        values.to_frame().select(text.str.strip_suffix(".000000").str.replace(" ", "T", literal=True) + "Z").to_series()
    )


def with_iso_instants(frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([instants(column) if column.dtype == pl.Datetime else column for column in frame])


def numbers(values: pl.Series) -> pl.Series:
    """The shortest plain decimal that reads back the same: no exponent, and no trailing zeros."""
    known = values.drop_nulls().to_numpy()
    if (np.abs(known) < 1e10).all() and (known.round(5) == known).all():
        # For numbers like prices a cast gives the same digits, three times as fast.
        return values.cast(pl.String).str.strip_suffix(".0")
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
    if frame.height > MANY:
        frame = pl.DataFrame([_quick_to_write(column) for column in frame])
    lines = io.BytesIO()
    frame.write_csv(lines, include_header=header, float_scientific=False)
    return lines.getvalue()


def _quick_to_write(values: pl.Series) -> pl.Series:
    """The same text as the CSV writer gives, whose own ways with dates and plain decimals are slow."""
    if values.dtype == pl.Float64:
        return numbers(values)
    if values.dtype == pl.Date and not values.has_nulls():
        changes, run = _runs(values.to_physical().to_numpy())
        return values.gather(changes).cast(pl.String).gather(run)
    return values


def raw_lines(frame: pl.DataFrame, separator: str = ",") -> bytes:
    """Cells that are already finished text, written as they are."""
    lines = io.BytesIO()
    frame.write_csv(lines, include_header=False, quote_style="never", float_scientific=False, separator=separator)
    return lines.getvalue()
