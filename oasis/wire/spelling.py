"""Values as OASIS spells them, a column at a time."""

import polars as pl

from publishing.render import cells

GMT = "-00:00"


def spelt(values: pl.Series) -> pl.Series:
    """Text, with nulls left null."""
    if values.dtype == pl.Float64:
        return _numbers(values)
    if values.dtype == pl.Boolean:
        return values.replace_strict({True: "Y", False: "N"}, default=None, return_dtype=pl.String)
    if isinstance(values.dtype, pl.Datetime):
        # Casting is several times as fast as strftime.
        text = values.dt.replace_time_zone(None).cast(pl.String).str.slice(0, 19).str.replace(" ", "T", literal=True)
        return text + GMT if values.dtype.time_zone else text
    return values.cast(pl.String)


def _numbers(values: pl.Series) -> pl.Series:
    text = values.cast(pl.String).str.strip_suffix(".0")
    size = values.abs()
    # A cast is quick, but gives very large and very small numbers an exponent.
    extreme = ((size < 1e-4) & (size > 0) | (size >= 1e15)).arg_true()
    return text.scatter(extreme, cells.numbers(values.gather(extreme))) if len(extreme) else text


def csv_cells(name: str, values: pl.Series) -> pl.Series:
    if values.dtype != pl.String:
        return spelt(values).fill_null("")
    text = cells.neutralised(pl.first())
    quoted = '"' + text.str.replace_all('"', '""', literal=True) + '"'
    needed = pl.when(pl.first().str.contains(r'[,"\r\n]')).then(quoted).otherwise(text)
    return values.to_frame().select(needed.fill_null("")).to_series()


def xml_cells(name: str, values: pl.Series) -> pl.Series:
    """A null is an empty element, because some clients take a row's elements by position."""
    text = cells.escaped(pl.first()) if values.dtype == pl.String else pl.first()
    element = pl.concat_str(pl.lit(f"<{name}>"), text.fill_null(""), pl.lit(f"</{name}>"))
    return spelt(values).to_frame().select(element).to_series()


def is_among(frame: pl.DataFrame, written: pl.Expr, wanted: list[str]) -> pl.Series:
    """Which rows are spelt as one of the values that a filter names."""
    values = frame.with_columns(written.alias("_filtered"))["_filtered"]
    return spelt(values).is_in(wanted).fill_null(value=False)
