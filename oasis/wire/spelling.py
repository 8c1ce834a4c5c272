"""Values as OASIS spells them, a column at a time."""

import polars as pl

from publishing.render import cells

GMT = "-00:00"


def spelt(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Text, with nulls left null."""
    if dtype == pl.Float64:
        return values.map_batches(_numbers, pl.String, is_elementwise=True)
    if dtype == pl.Boolean:
        return pl.when(values).then(pl.lit("Y")).when(~values).then(pl.lit("N"))
    if isinstance(dtype, pl.Datetime):
        # Casting is several times as fast as strftime.
        text = values.dt.replace_time_zone(None).cast(pl.String).str.slice(0, 19).str.replace(" ", "T", literal=True)
        return text + GMT if dtype.time_zone else text
    return values.cast(pl.String)


def _numbers(values: pl.Series) -> pl.Series:
    text = values.cast(pl.String).str.strip_suffix(".0")
    size = abs(values.to_numpy())
    # A cast is quick, but gives very large and very small numbers an exponent.
    (extreme,) = ((size < 1e-4) & (size > 0) | (size >= 1e15)).nonzero()
    return text.scatter(extreme, cells.numbers(values.gather(extreme))) if len(extreme) else text


def csv_cell(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype != pl.String:
        return spelt(pl.col(name), dtype).fill_null("").alias(name)
    text = cells.neutralised(pl.col(name))
    quoted = text.str.replace_all('"', '""', literal=True).str.replace(r'(?s)^(.*[,"\r\n].*)$', '"$1"')
    return quoted.fill_null("")


def xml_cell(name: str, dtype: pl.DataType) -> pl.Expr:
    """A null is an empty element, because some clients take a row's elements by position."""
    text = cells.escaped(pl.col(name)) if dtype == pl.String else spelt(pl.col(name), dtype)
    return pl.concat_str(pl.lit(f"<{name}>"), text.fill_null(""), pl.lit(f"</{name}>")).alias(name)


def among(frame: pl.DataFrame, written: pl.Expr, wanted: list[str]) -> pl.DataFrame:
    """The rows in which a column is spelt as one of the values that a filter names."""
    marked = frame.with_columns(_filtered=written)
    return marked.filter(spelt(pl.col("_filtered"), marked["_filtered"].dtype).is_in(wanted)).drop("_filtered")
