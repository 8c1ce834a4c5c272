"""The lines around a mapped file's table: opening and closing records, other tables, and titles."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from publishing.intake.grids import Section, snake
from publishing.intake.maps.column_map import TITLE, ColumnMap, matches
from publishing.support.faults import Fault, Refused

ANY_CASE = "(?i)"


def table_lines(column_map: ColumnMap, grids: Iterable[pl.DataFrame], file: str) -> Iterator[pl.DataFrame]:
    """Leave only the header, its titles and its rows. Raises `Refused` if the closing record is missing."""
    rules = column_map.lines
    if rules.header:
        cells = {str(position): [name] for position, name in enumerate(rules.header)}
        yield pl.DataFrame(cells).with_columns(_line=0, _width=len(rules.header))

    last_line = pl.DataFrame()
    has_table = False
    for grid in grids:
        if rules.last:
            written = grid.filter(pl.any_horizontal(pl.exclude("_line", "_width").str.contains(r"[^\s\x1a]")))
            last_line = written.tail(1) if written.height else last_line
        if rules.keep:
            grid = grid.filter(_starts_with(grid, rules.keep))
        if rules.skip or rules.last:
            grid = grid.filter(~_starts_with(grid, [*rules.skip, *rules.last]))
        if grid.height:
            has_table = True
            yield grid

    if last_line.height and last_line.filter(_starts_with(last_line, rules.last)).is_empty():
        wanted = " or ".join(map(repr, rules.last))
        message = f"the file is cut off: {column_map.name} says that its last line starts with {wanted}"
        raise Refused(Fault(message, file, last_line["_line"].item()))
    if rules.keep and not has_table:
        raise Refused(Fault(f"no line starts with any of lines.keep of {column_map.name}", file))


def _starts_with(grid: pl.DataFrame, openings: Sequence[str]) -> pl.Expr:
    """An opening is a line's first cells, with commas between them. Each cell must match whole."""
    tests = [pl.col("_line").is_null()]
    for opening in openings:
        wanted = {str(position): cell.strip(' "').lower() for position, cell in enumerate(opening.split(","))}
        if all(position in grid for position in wanted):
            tests.append(pl.all_horizontal(_plain(position) == cell for position, cell in wanted.items()))
    return pl.any_horizontal(tests)


def _plain(position: str) -> pl.Expr:
    return pl.col(position).fill_null("").str.strip_chars(' \t"\ufeff').str.to_lowercase()


def is_only_a_title(column_map: ColumnMap, cell: str) -> bool:
    """A header that the map takes a value from, and whose column it does not read."""
    name, text = snake(cell), pl.Series([cell.strip()])
    if any(snake(header) == name or matches(header, name) for header in column_map.read_headers):
        return False
    return any(text.str.contains(ANY_CASE + pattern).item() for pattern in column_map.titles.values())


def with_titles(column_map: ColumnMap, section: Section) -> Section:
    """Add a column for each value that the map finds in the section's titles or header."""
    texts = pl.Series([*section.titles, *section.header], dtype=pl.String).str.normalize("NFKC").str.strip_chars()
    found = {}
    for target, pattern in column_map.titles.items():
        values = texts.str.extract(ANY_CASE + pattern, 1).drop_nulls()
        if len(values):
            found[TITLE + target] = pl.lit(values[0])
    return replace(section, cells=section.cells.with_columns(**found)) if found else section
