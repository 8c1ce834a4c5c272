"""JSON, a row at a time: pages of the API, an array of rows, or one row a line."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any

from publishing.intake import encoding, limits
from publishing.intake.sources import Source
from publishing.intake.typed import Pairs
from publishing.support.faults import Fault, Refused

SPACE = re.compile(r"[\s\ufeff]*")
PAGE = re.compile(r'\{(?:[^{}]|\{[^{}]*\})*?"rows"\s*:\s*\[')
WORDS = {True: "true", False: "false"}


class Object(list[tuple[str, Any]]):
    """An object's pairs as they were written, so that a name given twice is seen."""


# Numbers stay text, and are read where every format's numbers are.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=Object)


class Json:
    def __init__(self, source: Source, rows_under: str = "rows") -> None:
        self.rows_under = rows_under
        self.page = re.compile(PAGE.pattern.replace("rows", re.escape(rows_under)))
        self.file, self.longest = source.name, limits.LINE_BYTES.get()
        self.chunks = encoding.chunks(source.open(), source.name, 1 << 20)
        self.decoder = codecs.getincrementaldecoder("utf-8")()
        self.text, self.at, self.line, self.is_read = "", 0, 1, False

    def rows(self) -> Iterator[tuple[int, Pairs] | str]:
        while letter := self._next():
            if letter == "[":
                yield from self._array()
            elif self.page.match(self.text, self.at):
                yield from self._page()
            else:
                yield self._row()

    def _page(self) -> Iterator[tuple[int, Pairs] | str]:
        for _ in self._items("{", "}"):
            name = self._value()
            self._expect(":")
            if name == self.rows_under:
                yield from self._array()
            elif isinstance(value := self._value(), str) and name == "report":
                yield value

    def _array(self) -> Iterator[tuple[int, Pairs]]:
        for _ in self._items("[", "]"):
            yield self._row()

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        while self._next() != closing:
            yield None
            if self._next() != closing:
                self._expect(",")
        self._expect(closing)

    def _row(self) -> tuple[int, Pairs]:
        line, start = self.line, self.at
        if not isinstance(row := self._value(), Object):
            raise Refused(Fault("each row must be an object of column names and values", self.file, line))
        for n, (name, value) in enumerate(row):
            if isinstance(value, list):
                raise Refused(
                    Fault(
                        f'a value cannot be a list or an object; rows go under "{self.rows_under}"',
                        self.file,
                        line,
                        name,
                    )
                )
            if isinstance(value, bool):
                row[n] = name, WORDS[value]
        if "\\u" in self.text[start : self.at] and re.search("[\ud800-\udfff]", json.dumps(row, ensure_ascii=False)):
            raise Refused(Fault("a \\u escape is half of a character", self.file, line))
        return line, row

    def _value(self) -> Any:
        self._next()
        try:
            value, end = DECODER.raw_decode(self.text, self.at)
        except RecursionError:
            raise Refused(Fault("the JSON is nested too deeply", self.file, self.line)) from None
        except json.JSONDecodeError as error:
            unfinished = error.msg.startswith("Unterminated") or len(self.text) - error.pos < 6
            if unfinished and len(self.text) - self.at > self.longest:
                raise limits.over(limits.LINE_BYTES, "the row is too long", self.file, self.line) from None
            self._advance(error.pos)
            raise self._broken(error.msg.removesuffix(" at"), is_cut=unfinished) from None
        if end - self.at > self.longest:
            raise limits.over(limits.LINE_BYTES, "the row is too long", self.file, self.line)
        self._advance(end)
        return value

    def _expect(self, letter: str) -> None:
        if (found := self._next()) != letter:
            raise self._broken(f"Expecting {letter!r}", is_cut=not found)
        self.at += 1

    def _broken(self, reason: str, *, is_cut: bool) -> Refused:
        return Refused(
            Fault(f"the JSON is {'cut off or broken' if is_cut else 'broken'}: {reason}", self.file, self.line)
        )

    def _advance(self, to: int) -> None:
        self.line += self.text.count("\n", self.at, to)
        self.at = to

    def _next(self) -> str:
        """The next letter that is not white space, with more than a longest row of text in hand behind it."""
        while True:
            if self.text[self.at : self.at + 1] not in ("{", ","):
                self._advance(SPACE.match(self.text, self.at).end())  # type: ignore[union-attr]
            if self.is_read or len(self.text) - self.at > self.longest + 8:
                return self.text[self.at : self.at + 1]
            chunk = next(self.chunks, None)
            self.is_read = chunk is None
            try:
                self.text, self.at = self.text[self.at :] + self.decoder.decode(chunk or b"", self.is_read), 0
            except UnicodeDecodeError:
                raise Refused(Fault("the encoding of JSON must be UTF-8 or UTF-16", self.file)) from None
