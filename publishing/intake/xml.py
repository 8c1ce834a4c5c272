"""Streaming XML, within the limits."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO, Any, cast

from lxml import etree

from publishing.intake import encoding, limits
from publishing.support.faults import Fault, Refused

CHUNK_BYTES = 1 << 17
LINES_AN_ELEMENT = 16
"""An element is held whole until it ends, so its size is limited to this many of the longest text node."""
SAFELY: dict[str, Any] = {"resolve_entities": False, "load_dtd": False, "no_network": True, "remove_comments": True}
DECLARED_WIDE = re.compile(rb"""^(<\?xml[^>]*?encoding=["'])(?:utf-?(?:16|32)|unicode)[^"']*""", re.IGNORECASE)


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def root(stream: IO[bytes], file: str) -> etree._Element:
    """The root element, for its tag and attributes."""
    return _opening(_chunks(stream, file), file)[0]


def elements(stream: IO[bytes], file: str, names: Sequence[str]) -> Iterator[etree._Element]:
    """Each finished element with one of these local names, in any namespace. It is emptied once passed."""
    chunks = _chunks(stream, file)
    first, head = _opening(chunks, file)
    tags = [f"{{*}}{name}" for name in (*names, local_name(first))]
    parser = etree.XMLPullParser(("start", "end"), tag=tags, remove_pis=True, **SAFELY)
    too_deep, longest = etree.XPath("/*" * (limits.XML_DEPTH.get() + 1)), limits.LINE_BYTES.get()
    top, held, searched = None, 0, 0
    for chunk in chain(head, chunks, [None]):
        events = _feed(parser, chunk, file)
        top = events[0][1] if top is None and events else top
        held += len(chunk or b"")
        if top is not None:
            if deep := cast(list[Any], too_deep(top)):
                raise limits.over(limits.XML_DEPTH, "elements are nested too deeply", file, deep[0].sourceline)
            # The search covers all that is held, so within a long element it waits until that has doubled.
            if held > longest and (events or held >= 2 * searched):
                _refuse_long_text(top, file)
                searched = held
        if held > LINES_AN_ELEMENT * max(longest, CHUNK_BYTES):
            raise limits.over(limits.LINE_BYTES, f"a row is over {LINES_AN_ELEMENT} times the longest line", file)
        for event, element in events:
            if event == "end" and (element is not top or local_name(first) in names):
                yield element
                element.clear()
                held, searched = len(chunk or b""), 0
        if top is not None:
            _prune(top, names)


def _chunks(stream: IO[bytes], file: str) -> Iterator[bytes]:
    chunks = encoding.chunks(stream, file, CHUNK_BYTES)
    yield DECLARED_WIDE.sub(rb"\1UTF-8", next(chunks).lstrip())
    yield from chunks


def _opening(chunks: Iterator[bytes], file: str) -> tuple[etree._Element, list[bytes]]:
    """The root, and the chunks that were read to find it."""
    parser, head = etree.XMLPullParser(("start",), **SAFELY), []
    no_dtd = Refused(Fault("XML with a DTD or entities is not read; remove its DOCTYPE", file))
    for chunk in chunks:
        head.append(chunk)
        if re.match(rb"(?:<\?[^>]*>|\s)*<!doctype html", head[0][:200], re.IGNORECASE):
            raise Refused(Fault("this is a web page, not data", file))
        for piece in re.finditer(rb"[^>]*>?", chunk):
            if b"<!DOCTYPE" in piece[0]:
                raise no_dtd
            for _, element in _feed(parser, piece[0], file):
                if element.getroottree().docinfo.doctype:
                    raise no_dtd
                return element, head
        if sum(map(len, head)) > max(limits.LINE_BYTES.get(), CHUNK_BYTES):
            raise limits.over(limits.LINE_BYTES, "too much comes before the first element", file)
    raise Refused(Fault("the XML is cut off before its first element", file))


def _feed(parser: Any, chunk: bytes | None, file: str) -> list[tuple[str, Any]]:
    try:
        if chunk is None:
            parser.close()
        else:
            parser.feed(chunk)
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg:
            raise limits.over(limits.XML_DEPTH, "elements are nested too deeply", file, error.lineno) from None
        state = "cut off" if chunk is None else "broken"
        raise Refused(Fault(f"the XML is {state}: {error.msg}", file, error.lineno)) from None
    return list(parser.read_events())


def _refuse_long_text(top: etree._Element, file: str) -> None:
    longest = limits.LINE_BYTES.get()
    # XPath counts characters, and each takes up to four bytes.
    for nodes in ("//text()", "//@*"):  # libxml2 takes quadratic time to make their union
        for text in cast(list[Any], top.xpath(f"{nodes}[string-length() > $n]", n=longest // 4)):
            if len(text.encode()) > longest:
                raise limits.over(limits.LINE_BYTES, "a text node is too long", file, text.getparent().sourceline)


def _prune(element: etree._Element, names: Sequence[str]) -> None:
    """Drop what is finished, short of the wanted element that is still being read."""
    while local_name(element) not in names and len(element):
        del element[:-1]
        element = element[0]
