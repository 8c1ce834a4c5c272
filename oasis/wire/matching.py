"""How a file's columns and codes answer to one form. Files are re-saved, so columns may be moved, lost or added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from oasis.wire import fields
from oasis.wire.columns import Form
from oasis.wire.fields import CODE, VALUE, Coded, Field, LocalDate
from oasis.wire.items import Item
from oasis.wire.layout import Layout

ALWAYS_UNDERSTOOD = {"MW", "PRC", "VALUE", "MARKET_RUN_ID", "MKT_TYPE", "UOM", "REPORT", "INTERVAL", "SEC_PER_INTERVAL"}

Meaning = tuple[str, dict[str, str]]
"""A line's measure, and the keys that its item implies."""


@cache
def _vocabulary(form: Form) -> list[str]:
    """The form's own names first. The rest are its relatives', which an unconfirmed form may turn out to have."""
    layout = form.layout
    others = [*layout.fields, *layout.item_cells, *fields.standard(), *sorted(ALWAYS_UNDERSTOOD)]
    return [name for name in dict.fromkeys([*form.heading, *form.names, *others]) if name in layout.contents]


@dataclass(frozen=True, eq=False)
class Match:
    """Wire names are in capitals, and a file's columns in lower case."""

    form: Form
    columns: tuple[str, ...]

    @property
    def layout(self) -> Layout:
        return self.form.layout

    @cached_property
    def present(self) -> list[str]:
        return [name for name in _vocabulary(self.form) if name.lower() in self.columns]

    @cached_property
    def strange(self) -> list[str]:
        return [column.upper() for column in self.columns if column.upper() not in self.present]

    @cached_property
    def missing(self) -> list[str]:
        return [name for name in self.form.names if name not in self.present]

    def _first(self, content: object) -> str | None:
        return next((name.lower() for name in self.present if self.layout.contents[name] is content), None)

    @cached_property
    def value(self) -> str | None:
        return self._first(VALUE) if self.form.is_long else None

    @cached_property
    def item_columns(self) -> list[str]:
        """The columns that say which item a line is. A code is enough, unless measures share one."""
        if not self.form.is_long:
            return []
        items, code = self.layout.all_items, self._first(CODE)
        cells = [name.lower() for name in self.present if name in self.layout.item_cells]
        is_shared = len({item.code for item in items}) < len({(item.code, item.measure) for item in items})
        return [code, *(cells if is_shared else [])] if code else cells

    @cached_property
    def fields(self) -> dict[str, dict[str, Field]]:
        """For each report column, the file's columns to load it from: its first exact field, or all its coded ones."""
        found: dict[str, dict[str, Field]] = {}
        contents = {name: self.layout.contents[name] for name in self.present}
        offered = [(name.lower(), content) for name, content in contents.items() if isinstance(content, Field)]
        for name, field in sorted(offered, key=lambda pair: not pair[1].is_exact):
            if isinstance(field, LocalDate) and not self._starts_at_midnight:
                continue
            chosen = found.setdefault(field.column, {})
            if not chosen or (isinstance(field, Coded) and field not in chosen.values()):
                chosen[name] = field
        return found

    @property
    def _starts_at_midnight(self) -> bool:
        grain = self.layout.report.finest_grain
        return grain.is_fixed and not grain.seconds

    @cached_property
    def hour_columns(self) -> tuple[str, str, str | None] | None:
        """The date, hour and interval columns, for a file that has lost its GMT times."""
        day = next((name for name in ("opr_dt", "opr_date") if name in self.columns), None)
        if day and "opr_hr" in self.columns and all(grain.seconds for grain in self.layout.report.grains):
            return day, "opr_hr", "opr_interval" if "opr_interval" in self.columns else None
        return None

    @cached_property
    def is_loadable(self) -> bool:
        form, given = self.form, set(self.fields) | ({"interval_start"} if self.hour_columns else set())
        if form.is_long:
            has_values = bool(self.value and (self.item_columns or len(self.layout.item_measures) == 1))
        else:
            measures = set(form.carried) & set(self.layout.report.measure_names)
            has_values = not measures or bool(measures & given)
        optional = {key.name for key in self.layout.report.keys if key.optional}
        return has_values and given >= set(form.needed) - optional

    @cached_property
    def speaks_for_itself(self) -> bool:
        """There is enough of the form here that it can hardly be some other report."""
        has_most = len(self.missing) * 2 <= len(self.form.names)
        return not self.missing or bool(self.item_columns) or (has_most and not self.strange)

    def has_market(self, column: str, name: str) -> bool:
        known = self.layout.market_names
        field = self.fields.get("market", {}).get(column)
        codes = field.codes if isinstance(field, Coded) else {}
        return not known or name in {*known, *known.values(), *(codes.get(market) for market in known)}

    def meaning(self, cells: Mapping[str, str | None]) -> Meaning | None:
        """What a line with these item cells is, unless that is unknown or in doubt."""
        found = self._by_code(cells)
        for column, cell in cells.items():
            found = [(item, keys) for item, keys in found if item.cells.get(column.upper()) == cell] or found
        if len({item.measure for item, _ in found}) != 1:
            return None
        (item, keys), *others = found
        return item.measure, {k: v for k, v in keys.items() if all(theirs.get(k) == v for _, theirs in others)}

    def _by_code(self, cells: Mapping[str, str | None]) -> Sequence[tuple[Item, dict[str, str]]]:
        items, column = self.layout.all_items, self._first(CODE)
        if column is None:
            return [(item, item.when) for item in items]
        found = [(item, keys) for item in items if (keys := item.keys_from(cells[column] or "")) is not None]
        # The code that leaves least to its keys: RU_TOT_MW is {as_type}_TOT_MW before it is {as_type}_MW.
        best = max((item.fixed_letters for item, _ in found), default=0)
        return [(item, keys) for item, keys in found if item.fixed_letters == best]
