"""Numbers as people and spreadsheets write them."""

import re

import polars as pl

from publishing.market import current

CURRENCY = "|".join([r"US\$|USD|[$€£¥]", *map(re.escape, sorted(current().currency_spellings))])
GAPS = r"[ '’]"  # noqa: RUF001
# One mark and then three digits: a thousands separator to some, and decimals to others.
AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
LARGEST_EXACT = 2**53


def _spelling(mark: str) -> str:
    other = r"\." if mark == "," else ","
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:{other}\d{{3}})+|[1-9]\d{{0,2}}(?:{GAPS}\d{{3}})+)"
    return rf"^-?{whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?$"


def bare(cells: pl.Series) -> pl.Series:
    """Without padding or currency, and with any minus sign in front."""
    text = cells.str.normalize("NFKC").str.replace(r"[\u2212\u2013]", "-").str.strip_chars()
    # The accounting format shows zero as a currency sign and a dash.
    text = text.str.replace(rf"^(?:(?:{CURRENCY})\s*-|-\s*(?:{CURRENCY}))$", "0")
    text = text.str.replace(rf"^([-+(]?)\s*(?:{CURRENCY})\s*(.+)$", "${1}${2}")
    text = text.str.replace(rf"^(.*\d\)?)\s*(?:{CURRENCY})([-)]?)$", "${1}${2}")
    text = text.str.replace(r"^\(\s*([\d.,].*?)\s*\)$", "-${1}").str.replace(r"^([\d.,].*?)\s*-$", "-${1}")
    return text.str.replace(r"^\+([\d.,])", "${1}")


def marks_shown(text: pl.Series) -> set[str]:
    """The decimal marks that some bare number can only be read with."""
    point, comma = (text.str.contains(_spelling(mark)) for mark in ".,")
    return {mark for mark, only in {".": point & ~comma, ",": comma & ~point}.items() if only.any()}


def plain(text: pl.Series, mark: str) -> pl.Series:
    """Bare numbers with a decimal point and no grouping. Null where they do not follow the mark."""
    digits = text.str.replace_all(rf"{GAPS}|[{'.' if mark == ',' else ','}]", "").str.replace(",", ".", literal=True)
    return pl.select(pl.when(text.str.contains(_spelling(mark))).then(digits)).to_series().alias(text.name)


def floats(text: pl.Series) -> pl.Series:
    values = text.cast(pl.Float64, strict=False)
    return values if values.is_finite().all() else values.set(~values.is_finite().fill_null(value=True), None)


def integers(text: pl.Series) -> pl.Series:
    exact, value = text.str.replace(r"\.0*$", "").cast(pl.Int64, strict=False), pl.lit(floats(text))
    is_whole = (value == value.floor()) & (value.abs() < LARGEST_EXACT)
    return pl.select(pl.coalesce(exact, pl.when(is_whole).then(value).cast(pl.Int64))).to_series()
