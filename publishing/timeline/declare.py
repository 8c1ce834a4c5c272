"""What an obligation is made of."""

from dataclasses import dataclass
from typing import NamedTuple

from publishing.calendar import Grain
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.market.definition import Basis as Basis


class Feed(NamedTuple):
    """A report's rows for one market. `market` is empty if the report has none."""

    report: Report
    market: str


@dataclass(frozen=True)
class Step:
    """One deadline in each period. Most obligations have a single step, with no name."""

    period: Grain
    deadline: str
    basis: Basis = "document"
    """Where the deadline comes from."""
    name: str = ""
    markets: tuple[str, ...] = ()
    """The markets it applies to. Empty means all."""
    usual: bool = False
    """The source says "at", not "by", so a short grace applies."""
    optional: bool = False
    """Never late."""
    repeats: str | None = None
    """The step it refreshes: only what is published after that one's deadline counts."""

    @property
    def every(self) -> str:
        return self.period.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Obligation:
    id: str
    clause: str
    what: str
    steps: tuple[Step, ...]
    """Empty if it is owed only when something happens."""
    earliest: str = ""
    """The embargo, besides the market's close."""
    run: str = ""
    """The market run that it goes out with, and whose failure excuses it."""
    note: str = ""
    """What is unconfirmed or chosen, besides the deadline itself."""
    for_senders: bool = False
    """Participants are held to its times. It is owed only where some account may submit."""
    sets_close: bool = False
    """Each of its deadlines is the close of that step's market."""

    @property
    def is_enforced(self) -> bool:
        return self.for_senders or self.sets_close

    def step(self, name: str) -> Step:
        return next(step for step in self.steps if step.name == name)

    def feeds(self, step: Step | None = None) -> list[Feed]:
        """What is needed to meet it. Reports name their obligations, so these come from the catalogue."""
        return [
            Feed(report, market)
            for report in REPORTS.values()
            for named in report.obligations
            if named.obligation == self.id and not named.optional
            for market in named.markets or report.markets or ("",)
            if not (step and step.markets) or market in step.markets
        ]
