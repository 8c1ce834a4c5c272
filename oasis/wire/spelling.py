"""Values as OASIS spells them, a column at a time."""

import polars as pl

from publishing.render import cells

GMT = "-00:00"
NEEDS_QUOTES = r'[,"\r\n]'
NEEDS_CARE = f"{cells.FORMULA}|{NEEDS_QUOTES}"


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


def csv_cells(values: pl.DataFrame) -> list[pl.Expr]:
    # Looking for text that needs care is much quicker than treating all text with it.
    texts = values.select(pl.col(pl.String).str.contains(NEEDS_CARE).any())
    return [
        _csv_text(name) if name in texts and texts[name][0] else spelt(pl.col(name), dtype).fill_null("")
        for name, dtype in values.schema.items()
    ]


def _csv_text(name: str) -> pl.Expr:
    text = cells.neutralised(pl.col(name)).str.replace_all('"', '""', literal=True)
    return text.str.replace(f"(?s)^(.*{NEEDS_QUOTES}.*)$", '"$1"').fill_null("")


def xml_cells(values: pl.DataFrame) -> list[pl.Expr]:
    """A null is an empty element, because some clients take a row's elements by position."""
    elements = []
    for name, dtype in values.schema.items():
        text = cells.escaped(pl.col(name)) if dtype == pl.String else spelt(pl.col(name), dtype)
        elements.append(pl.concat_str(pl.lit(f"<{name}>"), text.fill_null(""), pl.lit(f"</{name}>")))
    return elements


def among(frame: pl.DataFrame, written: pl.Expr, wanted: list[str]) -> pl.DataFrame:
    """The rows in which a column is spelt as one of the values that a filter names."""
    marked = frame.with_columns(_filtered=written)
    return marked.filter(spelt(pl.col("_filtered"), marked["_filtered"].dtype).is_in(wanted)).drop("_filtered")
