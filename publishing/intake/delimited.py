"""CSV and its relatives, split into fields."""

import csv
import io
import re
from collections.abc import Callable, Generator, Iterator, Sequence

import polars as pl

from publishing.intake import encoding, grids, limits
from publishing.intake.sources import Source
from publishing.support.faults import Fault, Refused

SEPARATORS = ",;\t|"
NEITHER = "this is not CSV with a known header, and it does not start as JSON or XML does"
SEP_LINE = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*$', re.IGNORECASE)


class Delimited:
    def __init__(
        self, source: Source, is_header: Callable[[Sequence[str]], bool], warn: Callable[[Fault], None]
    ) -> None:
        self.source, self.warn = source, warn
        head = next(encoding.chunks(source.open(), source.name, 1 << 16)).decode("utf-8", "replace")
        lines = re.split(r"\r\n?|\n", head)
        self.separator, header = _separator(list(filter(str.strip, lines))[: grids.MAX_TITLE_ROWS], is_header)
        self.header_line = lines.index(header) + 1 if header else 0
        self.is_padded = header.count(f"{self.separator} ") == header.count(self.separator) > 0
        """Every separator is followed by a space, so no value starts with one."""

    def grids(self) -> Iterator[pl.DataFrame]:
        file, line, unfinished = self.source.name, 1, b""
        for block, overlong_next in encoding.line_blocks(self.source.open(), file):
            block = unfinished + encoding.utf8(block, file, line, self.warn)
            if block and not block.endswith((b"\n", b"\r")):
                self.warn(Fault("the last line has no line end; check that the file is not cut off", file))
                block += b"\n"
            if (grid := self._regular(block, line)) is not None:
                yield grid
                line, unfinished = line + grid.height, b""
            else:
                line, unfinished = yield from self._irregular(block, line)
            if overlong_next:
                raise limits.over(limits.LINE_BYTES, "the line is too long", file, line)
            if len(unfinished) > limits.LINE_BYTES.get():
                raise limits.over(limits.LINE_BYTES, "a quote opened here is not closed in time", file, line)
        if unfinished:
            raise Refused(Fault("a quote opened here is never closed; the file may be cut off", file, line))

    def _regular(self, block: bytes, line: int) -> pl.DataFrame | None:
        """The fast way, for a block in which each line is one row and all rows are as wide."""
        separator, is_quoted = self.separator.encode(), b'"' in block
        if self.is_padded or len(separator) > 1 or block[:1] in b"\r\n\xef":
            return None
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if is_quoted and not self._is_well_quoted(block):
            return None
        first = block[: block.index(b"\n")]
        width = re.sub(rb'"[^"]*"', b"", first).count(separator) + 1
        # Polars pads short rows, which must not multiply a block's size.
        if width > limits.COLUMNS.get() or (width > 32 and block.count(b"\n") * width > len(block)):
            return None
        try:
            schema = dict.fromkeys(map(str, range(width)), pl.String)
            cells = pl.read_csv(block, has_header=False, separator=self.separator, schema=schema)
        except (pl.exceptions.PolarsError, OSError):
            return None
        if cells[:, -1].has_nulls():
            inside = pl.sum_horizontal(pl.all().str.count_matches(self.separator, literal=True).sum())
            if block.count(separator) - (cells.select(inside).item() if is_quoted else 0) != cells.height * (width - 1):
                return None
        cells = cells.with_columns(pl.all().replace("", None)) if is_quoted else cells
        return cells.with_columns(_line=pl.int_range(line, line + cells.height), _width=width)

    def _is_well_quoted(self, block: bytes) -> bool:
        separator = f"\\x{ord(self.separator):02x}"
        field = f'(?:"(?:[^"\\n]|"")*"|[^"\\n{separator}]*)'
        return bool(pl.Series([block.decode()]).str.contains(f"\\A(?:{field}[{separator}\\n])*\\z").item())

    def _irregular(self, block: bytes, first: int) -> Generator[pl.DataFrame, None, tuple[int, bytes]]:
        """Returns the next line's number, and the text of a row whose quote is still open."""
        csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.BLOCK_BYTES + limits.LINE_BYTES.get()))
        if not block.strip(b"\r\n"):
            return first + block.count(b"\n") + block.count(b"\r") - block.count(b"\r\n"), b""
        text, file, longest = block.decode(), self.source.name, limits.LINE_BYTES.get()
        lines = io.StringIO(text, newline="")
        reader = csv.reader(lines, delimiter=self.separator, strict=True, skipinitialspace=self.is_padded)
        batch, line, start = grids.Batch(file), first, 0
        while True:
            try:
                row = next(reader)
            except StopIteration:
                break
            except csv.Error as error:
                if "unexpected end" in str(error):
                    break
                if first + reader.line_num > self.header_line:
                    yield from batch.flush()
                    cause = "text follows a closing quote; a quote may be missing"
                    raise Refused(Fault(cause if self.header_line else NEITHER, file, line)) from None
                row = ["a title, which may use quotes as it likes"]
            if lines.tell() - start > longest + 2:
                raise limits.over(limits.LINE_BYTES, "the row is too long", file, line)
            yield from batch.add(line, row)
            line, start = first + reader.line_num, lines.tell()
        yield from batch.flush()
        return line, text[start:].encode()


def _separator(lines: list[str], is_header: Callable[[Sequence[str]], bool]) -> tuple[str, str]:
    """The separator that makes a known header of some line, and that line."""
    stated = SEP_LINE.match(lines[0]) if lines else None
    for line in lines:
        for separator in (stated[1] if stated else "") + SEPARATORS:
            if is_header([cell for cell in line.split(separator)[: limits.COLUMNS.get()] if cell.strip(' "')]):
                return separator, line
    return max(SEPARATORS, key="".join(lines).count), ""
