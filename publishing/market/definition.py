"""The keys of `market.toml`. Each class is one of its tables."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from django.utils.text import slugify
from pydantic import AfterValidator, BaseModel, ConfigDict

from publishing.market import values
from publishing.market.values import CLOSE as CLOSE
from publishing.market.values import Code, Deadline, Name, Slug, Time

FILE, OWN_REPORTS = "market.toml", "reports.py"

Basis = Literal["document", "recalled", "chosen"]
Every = Literal["5m", "10m", "15m", "30m", "hour", "day", "month", "quarter", "year"]
Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]

DAYS = {name[:3]: name for name in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")}
CURRENCY_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}
"""Any other currency is shown by its code."""
SIGNS_IN_FILES = {
    **dict.fromkeys(("AUD", "BRL", "CAD", "CLP", "COP", "HKD", "MXN", "NZD", "SGD"), "$"),
    "CNY": "¥",
    "JPY": "¥",
    "INR": "₹",
    "KRW": "₩",
    "PHP": "₱",
    "TRY": "₺",
    "UAH": "₴",
}
ENTITIES = {"sc": "Participant", "nda": "Non-disclosure agreement"}


class Fault(NamedTuple):
    """Something wrong with a definition."""

    key: tuple[str | int, ...]
    cause: str
    file: str = FILE

    def at(self, folder: Path) -> str:
        place = [str(folder / self.file), ".".join(map(str, self.key))]
        return ": ".join(filter(None, [*place, self.cause]))


def _with_usual_kinds(given: dict[str, str]) -> dict[str, str]:
    return given | {kind: title for kind, title in ENTITIES.items() if kind not in given}


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Peak(Table):
    days: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri")
    hours_ending: values.Hours = (9, 20)
    """The first and the last."""
    holidays: str = ""
    """These days are off-peak from start to end."""
    holidays_called: str = "holidays"

    def __str__(self) -> str:
        places = sorted({list(DAYS).index(day) for day in self.days})
        names = [list(DAYS.values())[place] for place in places]
        is_a_run = len(places) > 2 and places[-1] - places[0] == len(places) - 1
        days = f"{names[0]} to {names[-1]}" if is_a_run else ", ".join(names) or "on no day"
        less = f", less {self.holidays_called}" if self.holidays else ""
        return f"On-peak is hours ending {self.hours_ending[0]} to {self.hours_ending[1]}, {days}{less}."


class Market(Table):
    """One value of the reports' `market` column."""

    title: str = ""
    interval: values.Interval = {}
    """Minutes, by the first date of each length. Without it, each report keeps the length that it declares."""
    closes: Time = ""
    """Bidding ends then, and no result goes out before it."""
    embargo: Time = ""
    """No result goes out before this either."""
    closes_with: str = ""
    also_called: tuple[str, ...] = ()
    """A file or a request may use these names, in a report that has no market of that name."""
    alone_called: tuple[str, ...] = ()
    """It may use these too, in a report that has no other market at all."""
    made_of: tuple[str, ...] = ()
    """A report that is derived for this market draws on the results of these."""
    has_price_components: bool | None = None
    """By default, as for the whole definition."""
    is_secondary: bool = False
    """Its prices are advisory or rare, so pages do not show them beside those of the other markets."""


class Run(Table):
    """A run gives the results of some markets together. An operator can hold it, or record that it failed."""

    markets: tuple[str, ...]
    public: str
    private: str = ""
    """These two name the obligations to publish its results."""
    is_backfilled: bool = True
    """False if the prices of a failed run stay missing for good."""


class Step(Table):
    """`timeline.declare.Step` says what these mean."""

    name: str = ""
    markets: tuple[str, ...] = ()
    every: Every = "day"
    deadline: Deadline = ""
    basis: Basis = "document"
    usual: bool = False
    optional: bool = False
    repeats: str | None = None


class Obligation(Step):
    """An obligation with one deadline has the keys of its step itself. One with none is owed only on an event."""

    title: Name
    reports: tuple[str, ...] = ()
    """Those that must be published to meet it. Without this key, they are the reports that name it."""
    clause: str = ""
    section: str = ""
    """A heading for the timeline, which holds until another obligation gives one."""
    again: tuple[Time, ...] = ()
    """Later deadlines, by each of which it is published afresh."""
    checks: tuple[Time, ...] = ()
    """The usual times of work that is done afresh at each."""
    steps: tuple[Step, ...] = ()
    earliest: Time = ""
    run: str = ""
    note: str = ""
    for_senders: bool = False
    sets_close: bool = False
    """An operator who moves one of its deadlines moves the close of that step's market."""


class Entry(Table):
    """How a report appears in this market's catalogue, where that differs from its declaration."""

    title: Name | None = None
    tab: Name | None = None
    description: str | None = None
    markets: tuple[str, ...] | None = None


class Sections(Table):
    """What the site calls its two catalogues."""

    public: Name = "Reports"
    private: Name = "Private reports"


class System(Table):
    """What the reports call the whole system."""

    area: Name = "SYSTEM"
    """In demand forecasts. The home page shows its demand."""
    region: Name = "SYSTEM"
    """In the results of ancillary services."""
    total: Name = "SYSTEM"
    """In totals of schedules."""


class Search(Table):
    """What people type into the catalogue's search. It adds to `markets/search.toml`, which has the same keys."""

    main: tuple[Slug, ...] = ()
    """These reports come first among those that match."""
    synonyms: tuple[tuple[Name, ...], ...] = ()
    """The words and phrases of each list stand for each other."""
    called: dict[Slug, tuple[Name, ...]] = {}
    """What else each report is called."""
    nodes: dict[Name, Name] = {}
    """A word that people use for a place, and the part of a node's name that it means."""


class Definition(Table):
    folder: Path
    faults: tuple[Fault, ...] = ()
    """These two are not keys. A key that has a fault is left out, so that the other checks can still be made."""

    name: Name
    footer: str = ""
    file_prefix: values.FilePrefix | None = None
    time_zone: values.TimeZone
    time_zone_name: str = ""
    currency: values.Currency
    holidays: str = ""
    extra_holidays: tuple[date, ...] = ()
    peak: Peak = Peak()
    hubs: tuple[Name, ...] = ()
    has_price_components: bool = False
    """A price then meets its deadline only with its energy, congestion and loss."""
    system: System = System()
    entities: Annotated[dict[Slug, Name], AfterValidator(_with_usual_kinds)] = ENTITIES
    """The title of each kind of entity. The kind `sc` bids, and `nda` has signed for confidential reports."""
    features: tuple[str, ...] = ()

    reports: values.Slugs = ()
    """Of those that ship. None stands for all."""
    catalogue: dict[str, Entry] = {}
    sections: Sections = Sections()
    tabs: tuple[str, ...] = ()
    """The first tabs, in order. The others follow by name."""
    acronyms: tuple[str, ...] = ()
    """Words of column names that a page writes in capitals."""
    words: dict[Name, str] = {}
    """Phrases of the shipped reports, and what this market says in their place."""
    keeps_shipped_words: bool = False
    search: Search = Search()

    markets: dict[Code, Market] = {}
    runs: dict[Code, Run] | None = None
    """Without this table, each market that closes and has a deadline for its results is a run."""
    obligations: dict[Slug, Obligation] = {}
    headlines: tuple[str, ...] | None = None
    """The obligations whose next deadlines the home page shows. By default, the first five."""

    @property
    def currency_sign(self) -> str:
        return CURRENCY_SIGNS.get(self.currency, self.currency)

    @property
    def currency_spellings(self) -> set[str]:
        """What a file may call the currency."""
        return {self.currency, self.currency_sign, SIGNS_IN_FILES.get(self.currency, self.currency)}

    @property
    def price_unit(self) -> str:
        return f"{self.currency_sign}/MWh"

    @property
    def participant(self) -> str:
        """What this market calls an entity that bids."""
        return self.entities["sc"]

    @property
    def logo(self) -> Path | None:
        file = self.folder / "logo.svg"
        return file if file.is_file() else None

    def file_name(self, name: str) -> str:
        """Return a download's name, which says what market it came from."""
        prefix = slugify(self.name) if self.file_prefix is None else self.file_prefix
        return f"{prefix}_{name}" if prefix else name

    def has_report(self, slug: str) -> bool:
        """Whether it takes one of the reports that ship."""
        return self.reports is None or slug in self.reports

    def market(self, name: str) -> Market:
        """A report may name a market that the definition says nothing of."""
        return self.markets.get(name) or Market()

    def owes_components(self, name: str) -> bool:
        own = self.market(name).has_price_components
        return self.has_price_components if own is None else own

    def closer_of(self, name: str) -> str:
        """Return the market whose close applies to this one. That is usually itself."""
        return self.market(name).closes_with or name

    def close_of(self, name: str) -> str:
        """Return a market's close as it is declared, or an empty string if it has none."""
        return self.market(self.closer_of(name)).closes
