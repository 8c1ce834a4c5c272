"""Other people's file layouts. An app registers one, and the engine stays ignorant of it."""

from collections.abc import Iterator, Sequence
from typing import IO, Protocol

from publishing.declare import Report
from publishing.intake.sheet import Sheet
from publishing.staging import Table


class Dialect(Protocol):
    def knows_header(self, columns: Sequence[str]) -> bool:
        """Whether a row of lower snake case cells is one of this dialect's headers."""

    def tables(self, sheet: Sheet, report: Report | None) -> Iterator[Table]:
        """Convert one batch. `report` is what the user said it is, if anything."""

    def knows_xml(self, root_tag: str) -> bool:
        """The tag is in `{namespace}name` form."""

    def xml_tables(self, stream: IO[bytes], file: str, report: Report | None) -> Iterator[Table]:
        """Convert a document, reading it with `publishing.intake.xml.elements`."""


DIALECTS: list[Dialect] = []
