"""Who is reading."""

from dataclasses import dataclass, field

from publishing.declare import OPERATORS, PUBLIC, Report


@dataclass(frozen=True)
class Viewer:
    name: str = ""
    """The account's name; empty for the anonymous public."""
    keys: frozenset[str] = frozenset({PUBLIC.kind})
    """The released name of `rights`."""
    address: str = field(default="", compare=False)
    is_system: bool = False
    """Gridpost's own derivations and maintenance: every owner's rows, expired or not, unaudited."""

    @property
    def rights(self) -> frozenset[str]:
        """A grant gives both its kind ("sc") and its entity ("sc:ACME")."""
        return self.keys

    @property
    def is_operator(self) -> bool:
        return OPERATORS.kind in self.rights

    @property
    def reads_all(self) -> bool:
        return self.is_operator or self.is_system

    def may_open(self, report: Report) -> bool:
        return self.reads_all or any(audience.kind in self.rights for audience in report.audiences)

    def entities(self, kind: str) -> list[str]:
        return sorted(right.partition(":")[2] for right in self.rights if right.startswith(f"{kind}:"))


ANONYMOUS = Viewer()
SYSTEM = Viewer("gridpost", is_system=True)
