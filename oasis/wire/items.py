"""Data items: most OASIS files spend a line on each value, and name the measure with a code."""

import re
from collections.abc import Mapping, Sequence
from string import Formatter

import polars as pl

from publishing.declare import Report


class Item:
    """One kind of line: a measure, its code, and the cells (`LMP_TYPE="MCC"`) that are constant for it.

    `when` limits it to rows with those keys, and gives the keys back on loading. A code may also spell keys out, as
    in `{as_type}_CLR_PRC`. For each measure, the first item that fits a row is used. A null value has no line,
    unless `otherwise` gives one.
    """

    def __init__(
        self,
        measure: str,
        code: str,
        when: Mapping[str, str] | None = None,
        otherwise: pl.Expr | None = None,
        **cells: object,
    ) -> None:
        self.measure, self.code, self.when, self.otherwise = measure, code, dict(when or {}), otherwise
        self.cells = {name: str(value) for name, value in cells.items()}
        self._pieces = [(text, key) for text, key, _, _ in Formatter().parse(code)]
        self.spelt_keys = [key for _, key in self._pieces if key]
        self.fixed_letters = sum(len(text) for text, _ in self._pieces)

    def __repr__(self) -> str:
        return f"<Item {self.code}>"

    def fits(self) -> pl.Expr:
        return pl.all_horizontal(pl.lit(value=True), *(pl.col(key) == value for key, value in self.when.items()))

    def written_code(self) -> pl.Expr:
        return pl.concat_str(pl.lit(text) + (pl.col(key) if key else "") for text, key in self._pieces)

    def keys_from(self, code: str) -> dict[str, str] | None:
        """The keys that a code implies, or None if it is not this item's."""
        pattern = "".join(re.escape(text) + (f"(?P<{key}>.*)" if key else "") for text, key in self._pieces)
        match = re.fullmatch(pattern, code)
        return match and self.when | match.groupdict()


def completed(items: Sequence[Item], report: Report) -> tuple[Item, ...]:
    """With a last resort for each measure whose items all have conditions, so that no row is ever left out."""
    extra = []
    for measure in dict.fromkeys(item.measure for item in items):
        own = [item for item in items if item.measure == measure]
        keys = [key for key in report.key_names if any(key in item.when for item in own)]
        if all(item.when for item in own):
            extra.append(Item(measure, "/".join([measure.upper(), *(f"{{{key}}}" for key in keys)])))
    return (*items, *extra)
