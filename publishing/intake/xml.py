"""Streaming XML."""

from collections.abc import Iterator, Sequence
from typing import IO

from lxml import etree

from publishing.faults import Fault, Refused


def elements(stream: IO[bytes], file: str, names: Sequence[str]) -> Iterator[etree._Element]:
    """Each finished element with one of these local names, in any namespace. It is emptied once passed."""
    tags = [f"{{*}}{name}" for name in names]
    try:
        for _, element in etree.iterparse(stream, tag=tags, resolve_entities=False, load_dtd=False, no_network=True):
            yield element
            element.clear()
    except etree.XMLSyntaxError as error:
        raise Refused(Fault(f"the XML is broken: {error.msg}", file, error.lineno)) from None
