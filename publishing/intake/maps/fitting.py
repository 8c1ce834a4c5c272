"""Holding a column map against one file's header, to settle where each of the report's columns comes from."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from publishing.intake.grids import snake
from publishing.intake.maps import intervals
from publishing.intake.maps.column_map import JOINED, TITLE, ColumnMap, matches, targets, time_parts
from publishing.intake.native import LEDGER_COLUMNS
from publishing.support.faults import Fault, Refused


class Fit:
    """Raises `Refused` if the map and the header do not suit each other."""

    def __init__(self, column_map: ColumnMap, columns: Sequence[str], file: str) -> None:
        self.map, self.file, self._columns = column_map, file, columns
        self._header = [name for name in columns if not name.startswith("_")]
        self._unread = [name for name in self._header if name not in column_map.headers]
        self._faults: list[Fault] = []
        self.cells: dict[str, pl.Expr] = {}
        """The text for each target."""
        self.sources: dict[str, str] = {}
        """Where the user should look for each target's value."""

        for target in dict.fromkeys([*column_map.joins, *column_map.columns, *column_map.titles]):
            self._find(target)
        self.unpivots = [self._unpivoted(unpivot.columns) for unpivot in column_map.unpivots]
        """For each unpivot, the file's columns and the map's spelling of each."""
        self.filters = self._filters()
        """Under each key of the map that leaves rows out, the test that a row must pass."""
        self._take_the_rest()
        if faults := self._faults or [Fault(gap, column_map.name) for gap in self._gaps()]:
            raise Refused(faults)

    def _fault(self, message: str, column: str) -> None:
        self._faults.append(Fault(message, self.file, column=column))

    def _lacks(self, header: str) -> None:
        self._fault(f"{self.map.name} reads this column, but the file does not have it", header)

    def _present(self, headers: Sequence[str]) -> dict[str, str]:
        """The file's columns among these, each with the map's spelling. A pattern takes only what nothing names."""
        found = {}
        for header in headers:
            if snake(header) in self._header:
                found[snake(header)] = header
            else:
                found |= {name: header for name in self._unread if matches(header, name)}
        self._unread = [name for name in self._unread if name not in found]
        return found

    def _find(self, target: str) -> None:
        """Use the first source that the file has: joined columns, one column, a title, or the default."""
        template = self.map.joins.get(target, "")
        absent = [header for header in JOINED.findall(template) if snake(header) not in self._header]
        headers = self.map.headers_of(target)
        found = self._present(headers)
        if template and not absent:
            self.cells[target], self.sources[target] = _joined(template), template
        elif len(found) > 1:
            first, *others = found
            self._fault(f"this and {', '.join(others)} both fill {target} in {self.map.name}; remove one", first)
        elif found:
            [(name, header)] = found.items()
            self.cells[target], self.sources[target] = pl.col(name), header
        elif TITLE + target in self._columns:
            self.cells[target], self.sources[target] = pl.col(TITLE + target), f"titles.{target} of the map"
        elif target in self.map.defaults:
            self.cells[target] = pl.lit(self.map.defaults[target] or None, pl.String)
            self.sources[target] = f"defaults.{target} of the map"
        elif headers or absent:
            self._lacks(" or ".join(headers) or absent[0])
        else:
            self._fault(f"nothing in or above the header matches titles.{target} of {self.map.name}", target)

    def _unpivoted(self, headers: Sequence[str]) -> dict[str, str]:
        found = self._present(headers)
        if not found:
            self._fault(f"it has none of the unpivot.columns of {self.map.name}", headers[0])
        spellings = list(found.values())
        for header in dict.fromkeys(spellings):
            if spellings.count(header) > 1:
                self._fault(f"several columns match this one of the unpivot.columns of {self.map.name}", header)
        return found

    def _filters(self) -> dict[str, pl.Expr]:
        filters = {}
        for header, values in self.map.keep.items():
            if snake(header) in self._header:
                filters[f"keep.{header}"] = is_one_of(snake(header), values)
            else:
                self._lacks(header)
        for header, values in self.map.drop.items():
            if snake(header) in self._header:
                filters[f"drop.{header}"] = ~is_one_of(snake(header), values)
        return filters

    def _take_the_rest(self) -> None:
        """A column that already has a target's name needs no entry in the map."""
        free = set(targets(self.map.report)) - self.map.filled
        for name in self._unread:
            if name in free:
                self.cells[name], self.sources[name] = pl.col(name), name
            elif name not in LEDGER_COLUMNS and not any(matches(pattern, name) for pattern in self.map.ignore):
                self._fault(f"{self.map.name} does not mention this column; map it, or add it to ignore", name)

    def _gaps(self) -> Iterator[str]:
        report, filled = self.map.report, {*self.cells, *self.map.filled}
        for key in report.key_columns:
            is_implied = key.name == "market" and len(report.markets) == 1
            if key.name not in filled and not key.optional and not is_implied:
                yield f"columns: nothing fills {key.name}; map a column to it, or give constants.{key.name}"
        if report.store == "series" and filled.isdisjoint(report.measure_names):
            yield f"columns: nothing fills any of the measures {', '.join(report.measure_names)}"
        changes: Mapping[str, Mapping[str, object]] = {"codes": self.map.codes, "scale": self.map.scale}
        for table, entries in changes.items():
            verb = "translate" if table == "codes" else "scale"
            for target in entries.keys() - filled:
                yield f"{table}.{target}: nothing fills {target}, so there is nothing to {verb}"
        parts = [part for part in time_parts(report) if part in filled]
        if problem := intervals.problem_with(parts, report, self.map.time):
            yield problem


def is_one_of(column: str, values: Sequence[str]) -> pl.Expr:
    """Case and padding do not count, and "" stands for an empty cell."""
    text = pl.col(column).fill_null("").str.strip_chars().str.to_lowercase()
    return text.is_in([value.strip().lower() for value in values])


def _joined(template: str) -> pl.Expr:
    # Splitting leaves the fixed text at the even places, and the headers at the odd ones.
    pieces = JOINED.split(template)
    cells = {header: pl.col(snake(header)).fill_null("").str.strip_chars() for header in pieces[1::2]}
    text = pl.concat_str(cells[piece] if place % 2 else pl.lit(piece) for place, piece in enumerate(pieces))
    has_text = pl.any_horizontal(cell != "" for cell in cells.values())
    return pl.when(has_text).then(text.str.strip_chars())
