"""Things that have one owner on a trade date, such as a resource or a trade."""

from dataclasses import dataclass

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


def owned(thing: str, *owners: str, register: Report | None = None) -> None:
    OWNERSHIPS.append(Ownership(thing, owners, register))


def ownerships_of(report: Report) -> list[Ownership]:
    return [ownership for ownership in OWNERSHIPS if ownership.applies_to(report)]
