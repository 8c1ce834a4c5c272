"""The keys of `market.toml`. Each class is one of its tables."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

Basis = Literal["document", "recalled", "chosen"]
Every = Literal["5m", "10m", "15m", "hour", "day", "month", "quarter", "year"]
Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]

CURRENCY_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}
CLOSE = "close"
"""A step with this for its deadline is due when its market closes."""


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Peak(Table):
    days: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri")
    hours_ending: tuple[int, int] = (9, 20)
    """The first and the last."""
    holidays: str = ""
    """These days are off-peak from start to end."""


class Market(Table):
    """One value of the reports' `market` column."""

    closes: str = ""
    """Bidding ends then, and no result goes out before it."""
    closes_with: str = ""
    also_called: tuple[str, ...] = ()
    """A file or a request may use these names, in a report that has no market of that name."""
    alone_called: tuple[str, ...] = ()
    """It may use these too, in a report that has no other market at all."""
    made_of: tuple[str, ...] = ()
    """A report that is derived for this market draws on the results of these."""
    has_price_components: bool = True


class Run(Table):
    """A run gives the results of some markets together. An operator can hold it, or record that it failed."""

    markets: tuple[str, ...]
    public: str
    private: str
    """These two name the obligations to publish its results."""
    is_backfilled: bool = True
    """False if the prices of a failed run stay missing for good."""


class Step(Table):
    """`timeline.declare.Step` says what these mean."""

    name: str = ""
    markets: tuple[str, ...] = ()
    every: Every = "day"
    deadline: str = ""
    basis: Basis = "document"
    usual: bool = False
    optional: bool = False
    repeats: str | None = None


class Obligation(Step):
    """An obligation with one deadline has the keys of its step itself. One with none is owed only on an event."""

    title: str
    clause: str = ""
    section: str = ""
    """A heading for the timeline, which holds until another obligation gives one."""
    again: tuple[str, ...] = ()
    """Later deadlines, by each of which it is published afresh."""
    checks: tuple[str, ...] = ()
    """The usual times of work that is done afresh at each."""
    steps: tuple[Step, ...] = ()
    earliest: str = ""
    run: str = ""
    note: str = ""
    for_senders: bool = False
    sets_close: bool = False
    """An operator who moves one of its deadlines moves the close of that step's market."""


class Definition(Table):
    folder: Path
    name: str
    time_zone: str
    currency: str
    holidays: str = ""
    acronyms: tuple[str, ...] = ()
    """Words of column names that a page writes in capitals."""
    peak: Peak = Peak()
    entities: dict[str, str] = {"sc": "Participant", "nda": "Non-disclosure agreement"}
    """The title of each kind of entity. The kind `sc` bids, and `nda` has signed for confidential reports."""
    markets: dict[str, Market] = {}
    runs: dict[str, Run] = {}
    obligations: dict[str, Obligation] = {}

    @property
    def currency_sign(self) -> str:
        return CURRENCY_SIGNS.get(self.currency, self.currency)

    @property
    def participant(self) -> str:
        """What this market calls an entity that bids."""
        return self.entities.get("sc", "Participant")

    def market(self, name: str) -> Market:
        """A report may name a market that the definition says nothing of."""
        return self.markets.get(name) or Market()

    def closer_of(self, name: str) -> str:
        """Return the market whose close applies to this one. That is usually itself."""
        return self.market(name).closes_with or name

    def close_of(self, name: str) -> str:
        """Return a market's close as it is declared, or an empty string if it has none."""
        return self.market(self.closer_of(name)).closes
