"""From rows by position to rows under headers.

A grid has text columns "0", "1" and so on, each row's `_line`, and `_width`, the number of fields it had.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from publishing.intake import limits
from publishing.market import current
from publishing.support.faults import MAX_FAULTS, Fault, Refused

MAX_TITLE_ROWS = 50
INDEX = re.compile(r"|unnamed_\d+(_\d+)?|index|level_\d+|index_level_\d+")
Row = Sequence[str | None]
Samples = Mapping[str, Sequence[str | None]]
"""The first few cells under each header, which is in snake case."""


@dataclass(frozen=True)
class Section:
    """A batch of rows under one header."""

    cells: pl.DataFrame
    part: int = 1
    """Counts the headers so far: each one after the first starts another pasted download."""
    header: Sequence[str] = ()
    """As the file spells it, where that is known."""
    titles: Sequence[str] = ()
    """The cells of the title rows above that header."""


class NoHeader(Exception):
    def __init__(self, likeliest: Sequence[str], samples: Samples | None = None) -> None:
        self.header, self.samples = likeliest, samples or {}
        self.names = [name for name in map(snake, likeliest) if name]


class Batch:
    """Gathers rows into grids of bounded size."""

    def __init__(self, file: str) -> None:
        self.file, self.most_columns = file, limits.COLUMNS.get()
        self.rows: list[Row] = []
        self.lines: list[int] = []
        self.width = self.letters = 0

    def add(self, line: int, row: Row) -> Iterable[pl.DataFrame]:
        if not any(row):
            return ()
        if len(row) > self.most_columns and any(row[self.most_columns :]):
            raise limits.over(limits.COLUMNS, "the row has too many columns", self.file, line)
        self.rows.append(row[: self.most_columns])
        self.lines.append(line)
        self.width = max(self.width, len(self.rows[-1]))
        self.letters += sum(map(len, filter(None, row)))
        is_full = len(self.rows) * self.width >= limits.BATCH_CELLS or self.letters >= limits.BLOCK_BYTES
        return self.flush() if is_full else ()

    def flush(self) -> Iterable[pl.DataFrame]:
        if not self.rows:
            return ()
        padded = ([*row, *[None] * (self.width - len(row))] for row in self.rows)
        columns = {str(n): pl.Series(column, dtype=pl.String) for n, column in enumerate(zip(*padded, strict=True))}
        grid = pl.DataFrame(columns).select(
            pl.all().replace("", None), _line=pl.Series(self.lines), _width=pl.Series(map(len, self.rows))
        )
        self.rows, self.lines, self.width, self.letters = [], [], 0, 0
        return (grid,)


CURRENCY_WORDS = {"$": "dollars", "€": "euros", "£": "pounds", "¥": "yen", "₹": "rupees"}


def snake(name: str | None) -> str:
    text = unicodedata.normalize("NFKC", (name or "")[:200]).lower()
    # The sign of another currency is kept as a word, so that its column is not taken for the market's own.
    for sign, word in CURRENCY_WORDS.items():
        text = text if sign in current().currency_spellings else text.replace(sign, f" {word} ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def named(cells: pl.DataFrame, file: str) -> pl.DataFrame:
    """For formats whose columns come with names: those names in snake case, less any index."""
    header = [name for name in cells.columns if name != "_line"]
    names = _names(header, file, None)
    return cells.select("_line", **{name: _null_if_empty(cells[header[int(n)]]) for n, name in names.items()})


def _null_if_empty(cells: pl.Series) -> pl.Series:
    return cells.replace("", None) if (cells == "").any() else cells


def _names(header: Row, file: str, line: int | None) -> dict[str, str]:
    names = {str(n): name for n, name in enumerate(map(snake, header)) if not INDEX.fullmatch(name)}
    taken = list(names.values())
    if twice := [name for name in dict.fromkeys(taken) if taken.count(name) > 1]:
        raise Refused(Fault("two columns have this name", file, line, name) for name in twice)
    return names


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell and cell.strip()]


def _shape(row: Row) -> str:
    """What two downloads' titles have in common."""
    return re.sub(r"[\d\ufeff]", "", "|".join(_filled(row)))


class Framer:
    """Finds headers, drops titles and blank rows, and faults rows that do not fit."""

    def __init__(
        self,
        file: str,
        is_header: Callable[[Sequence[str]], bool],
        fault: Callable[[Fault], None],
        is_title: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """`is_title` knows a last cell of the header that is only a title, so that the rows need no field for it."""
        self.file, self.is_header, self.fault, self.is_title = file, is_header, fault, is_title
        self.names: dict[str, str] = {}
        self.titles: list[tuple[int, Row]] = []
        self.header: list[str] = []
        self.header_row: Row = ()
        self.headings: list[str] = []
        self.unclaimed: list[tuple[int, Row]] = []
        """The title rows that no header has yet come under."""
        self.ends_in_title = False
        self.part = self.header_width = 0

    def sections(self, grids: Iterable[pl.DataFrame]) -> Iterator[Section]:
        for grid in grids:
            rest = grid if self.names else self._after_titles(grid)
            if not rest.height:
                continue
            rest, headers = self._sift(rest)
            start = 0
            for position in headers:
                yield from self._under_header(rest[start:position])
                *row, line, width = rest.row(position)
                self._start(row[:width], line)
                start = position + 1
            yield from self._under_header(rest[start:])
        if not self.names:
            raise self._no_header()

    def _no_header(self) -> NoHeader:
        rows = [row for _, row in self.titles]
        header = max(rows, key=lambda row: len(_filled(row)), default=[])
        below = rows[rows.index(header) + 1 :] if rows else []
        samples = {snake(name): [row[n] for row in below if n < len(row)] for n, name in enumerate(header)}
        return NoHeader(_filled(header), samples)

    def _after_titles(self, grid: pl.DataFrame) -> pl.DataFrame:
        for n, (*row, line, width) in enumerate(grid.iter_rows(buffer_size=8)):
            if self.is_header(_filled(row)):
                self._start(row[:width], line)
                self._refuse_rows_among_titles()
                return grid.slice(n + 1)
            if _filled(row):
                self.titles.append((line, row))
                self.unclaimed.append((line, row))
            if len(self.titles) > MAX_TITLE_ROWS or n > 1000 * MAX_TITLE_ROWS:
                raise self._no_header()
        return grid.clear()

    def _refuse_rows_among_titles(self) -> None:
        for line, row in self.titles:
            cells = _filled(row)
            if len(cells) > max(2, len(self.names) // 2) and any(cell.strip("-($ ")[:1].isdigit() for cell in cells):
                self.fault(Fault("this looks like a row of data, but it is above the header", self.file, line))

    def _start(self, header: Row, line: int) -> None:
        self.names, self.header_width = _names(header, self.file, line), len(header)
        self.header, self.header_row = _filled(header), header
        self.ends_in_title = len(self.names) > 1 and self.is_title(self.header[-1])
        self.headings = [cell for title_line, row in self.unclaimed if title_line < line for cell in _filled(row)]
        self.unclaimed = [(title_line, row) for title_line, row in self.unclaimed if title_line > line]
        self.part += 1

    def _sift(self, grid: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
        """The grid less its blank and title rows, and where its headers are."""
        columns = grid.columns[:-2]
        is_header_again = self._is_header_again(grid)
        is_odd = self._may_not_be_data(grid, columns) | is_header_again
        if not is_odd.any():
            return grid, []
        odd = grid.select("_line", *columns).filter(is_odd)
        filled = pl.sum_horizontal(pl.col(columns).str.contains(r"[^\s\x1a\ufeff]"))
        has_number = pl.any_horizontal(pl.col(columns).str.contains(r"^\s*-?\d").fill_null(value=False))
        odd = odd.with_columns(_filled=filled, _has_number=has_number)
        header_lines = [*self._header_lines(odd, columns), *grid["_line"].filter(is_header_again)]
        if dropped := self._blank_and_title_lines(odd):
            grid = grid.filter(~pl.col("_line").is_in(dropped))
        return grid, grid["_line"].is_in(header_lines).arg_true().to_list()

    def _is_header_again(self, grid: pl.DataFrame) -> pl.Series:
        """A header that holds a number, such as a version or an hour, would otherwise pass for a row."""
        has_number = any(name[0].isdigit() for name in self.names.values())
        if not has_number or any(position not in grid for position in self.names):
            return pl.repeat(False, grid.height, eager=True)
        same = (pl.col(position).eq_missing(self.header_row[int(position)]) for position in self.names)
        return grid.select(pl.all_horizontal(same)).to_series()

    def _may_not_be_data(self, grid: pl.DataFrame, columns: list[str]) -> pl.Series:
        """Data rows have a date or a number in some column, so one cheap test passes over nearly all of them."""
        middle_row = dict(zip(columns, grid.row(grid.height // 2), strict=False))
        numeric = (column for column in self.names if (middle_row.get(column) or "")[:1].isdigit())
        probe = pl.col(next(numeric, "0"))
        starts_with_digit = probe.str.contains("^[0-9]").fill_null(value=False)
        return grid.select(~starts_with_digit).to_series()

    def _blank_and_title_lines(self, odd: pl.DataFrame) -> list[int]:
        lines = odd.filter(pl.col("_filled") == 0)["_line"].to_list()
        if title_shapes := {_shape(row) for _, row in self.titles}:
            title_widths = {len(_filled(row)) for _, row in self.titles}
            sparse = odd.filter(pl.col("_filled").is_in(title_widths))
            titles = [(line, row) for line, *row, _, _ in sparse.iter_rows() if _shape(row) in title_shapes]
            self.unclaimed = [*self.unclaimed[-MAX_TITLE_ROWS:], *titles]
            lines += [line for line, _ in titles]
        return lines

    def _header_lines(self, odd: pl.DataFrame, columns: list[str]) -> list[int]:
        wordy = odd.filter(~pl.col("_has_number"), pl.col("_filled") > 0)
        # A listing may be all words. Past the first few rows, only one that shares a name with the header is tried.
        squashed_cells = pl.col(columns).str.to_lowercase().str.replace_all("[^a-z0-9]", "")
        squashed_names = [name.replace("_", "") for name in self.names.values()]
        shares_a_name = pl.any_horizontal(squashed_cells.is_in(squashed_names))
        is_early = pl.int_range(pl.len()) < MAX_FAULTS
        tried = wordy.filter(shares_a_name | is_early)
        return [line for line, *row, _, _ in tried.iter_rows() if self.is_header(_filled(row))]

    def _under_header(self, grid: pl.DataFrame) -> Iterator[Section]:
        positions = [int(column) for column in self.names]
        first, last = positions[0], positions[-2 if self.ends_in_title else -1]
        unnamed = [column for column in grid.columns[first:-2] if column not in self.names]
        has_text = [pl.col(column).str.contains(r"\S") for column in unnamed]
        spills_over = pl.any_horizontal(False, *has_text).fill_null(value=False)
        is_short = pl.col("_width") <= last
        misfit = is_short | spills_over
        if grid.select(misfit.any()).item():
            for line, width in grid.filter(misfit).select("_line", "_width").head(MAX_FAULTS).iter_rows():
                self.fault(Fault(self._misfit(width, last), self.file, line))
            grid = grid.filter(~misfit)
        if grid.height:
            cells = {name: pl.col(n) if n in grid else pl.lit(None, pl.String) for n, name in self.names.items()}
            yield Section(grid.select("_line", **cells), self.part, self.header, self.headings)

    def _misfit(self, width: int, last: int) -> str:
        counts = f"it has {width} field{'s' * (width != 1)}, and the header has {self.header_width}"
        if width <= last:
            return f"the line is cut off: {counts}"
        if width > self.header_width:
            return f"{counts}; a value that holds the separator needs quotes"
        return "it has a value in a column with no header"
