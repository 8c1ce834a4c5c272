"""Things that have one owner on a trade date, such as a resource or a trade."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from publishing.declare.report import Report

OWNERSHIPS: list["Ownership"] = []


@dataclass(frozen=True, eq=False)
class Ownership:
    """It applies to every report that has these key columns, and takes its readers from the owners."""

    thing: str
    """The key column that names it."""
    owners: tuple[str, ...]
    """The one or two key columns that say whose it is."""
    register: Report | None = None
    """A listing of who owns each. Where its rows overlap, the one that took effect last applies."""

    def applies_to(self, report: Report) -> bool:
        readers = {audience.column for audience in report.audiences}
        return readers.issuperset(self.owners) and self.thing in (key.name for key in report.text_keys)


@dataclass(frozen=True)
class Transfer:
    """An operator's word that some resources or trades were filed under the wrong owner."""

    names: Sequence[str]
    wrong: Sequence[str]
    right: Sequence[str]
    """Each side has one code, or for a trade the codes of both parties."""
    first: date | None = None
    last: date | None = None
    """With no dates, it holds for all."""


def owned(thing: str, *owners: str, register: Report | None = None) -> None:
    OWNERSHIPS.append(Ownership(thing, owners, register))


def ownerships_of(report: Report) -> list[Ownership]:
    return [ownership for ownership in OWNERSHIPS if ownership.applies_to(report)]
