"""What a bid is judged against. None stands for reference data that is not loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from math import inf
from typing import NamedTuple

from participants.bids.bid import DAM, RTM, Bid, Component, Curve


class Kind(StrEnum):
    GENERATOR = "generator"
    STORAGE = "storage resource"
    PDR = "proxy demand resource"
    RDRR = "reliability demand response resource"
    IMPORT = "import"
    EXPORT = "export"
    LOAD = "load"
    PARTICIPATING_LOAD = "participating load"
    VIRTUAL_SUPPLY = "virtual supply bid"
    VIRTUAL_DEMAND = "virtual demand bid"


DEMAND = (Kind.EXPORT, Kind.LOAD, Kind.PARTICIPATING_LOAD, Kind.VIRTUAL_DEMAND)
INTERTIES = (Kind.IMPORT, Kind.EXPORT)
VIRTUALS = (Kind.VIRTUAL_SUPPLY, Kind.VIRTUAL_DEMAND)


class StartUp(NamedTuple):
    cooling_minutes: int
    minutes: int | None = None
    registered_cost: float | None = None


class RampLimit(NamedTuple):
    mw: float
    worst: float
    best: float


class Region(NamedTuple):
    start: float
    end: float
    crossing_minutes: float | None


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A configuration, or the whole of a resource that has none."""

    pmin: float = -inf
    pmax: float = inf
    certified: Mapping[str, float] | None = None
    startable: bool = True
    registered_min_load_cost: float | None = None
    start_ups: Sequence[StartUp] = ()
    ramps: Mapping[str, Sequence[RampLimit]] = field(default_factory=dict)
    forbidden: Sequence[Region] = ()
    regulation_limit: float = inf

    @property
    def is_fast_start(self) -> bool:
        minutes = self.start_ups[0].minutes if self.start_ups else None
        return minutes is not None and minutes <= 10


@dataclass(frozen=True, kw_only=True)
class Unit:
    """A resource's registration. Fields named as Master File columns mean the same."""

    kind: Kind = Kind.GENERATOR
    plant: Stage = field(default_factory=Stage)
    configurations: Mapping[str, Stage] = field(default_factory=dict)
    """Lowest first."""
    transitions: Mapping[tuple[str, str], int | None] = field(default_factory=dict)
    distribution: Mapping[str, float] = field(default_factory=dict)
    self_schedule_types: Sequence[str] = ("PT",)
    is_hydro: bool = False
    is_aggregated: bool = False
    dam_certified: bool = True
    rtm_certified: bool = True
    must_offer: bool = True
    use_limited: bool = False
    rates_suspended: bool = False
    export_support: bool = False
    discrete_dispatch: bool = False
    follows_load: bool = False
    regulation_energy_management: bool = False
    resource_specific: bool = False
    hourly_predispatch: bool = False
    stranded_load: bool = False
    energy_product_type: str = "FIRM"
    tie: str = ""
    alternate_tie: str = ""
    max_block_hours: int | None = None
    rmt_max_on_peak: float | None = None
    rmt_max_off_peak: float | None = None
    max_pump: float | None = None
    min_pump_cost: float | None = None
    min_energy: float | None = None
    max_energy: float | None = None

    def stage(self, configuration: str) -> Stage:
        return self.configurations.get(configuration, self.plant)

    def is_certified_for(self, market: str) -> bool:
        return self.dam_certified if market == DAM else self.rtm_certified


class CostLevel(NamedTuple):
    cooling_minutes: int
    limit: float
    """The default bid, or the revised level."""
    proxy: float
    """100% of proxy cost, plus opportunity cost."""


CostKey = tuple[Component, str, str]
"""The component, its configuration, and the configuration that a transition goes to."""


@dataclass(frozen=True, kw_only=True)
class Levels:
    """A resource's reference levels. Energy is by hour and configuration; costs under None hold all day."""

    energy: Mapping[tuple[datetime, str], Curve] = field(default_factory=dict)
    revised_energy: Mapping[tuple[datetime, str], Curve] = field(default_factory=dict)
    is_storage_option: bool = False
    costs: Mapping[tuple[datetime | None, CostKey], Sequence[CostLevel]] = field(default_factory=dict)

    def default_bid(self, hour: datetime, configuration: str) -> Curve | None:
        return self.revised_energy.get((hour, configuration)) or self.energy.get((hour, configuration))

    def cost(self, key: CostKey, hour: datetime | None) -> Sequence[CostLevel]:
        return self.costs.get((hour, key)) or self.costs.get((None, key), ())


@dataclass(frozen=True, kw_only=True)
class Limits:
    soft_cap: float = 1000
    hard_cap: float = 2000
    floor: float = -150
    capacity_price: float = 250
    mileage_price: float = 50
    export_support_factor: float = 1


Hourly = Mapping[tuple[str, datetime], float]
"""By market and hour."""


@dataclass(frozen=True, kw_only=True)
class Caps:
    """What raises an hour's bid cap. Import prices are for operators only, so no message may quote them."""

    limits: Limits = field(default_factory=Limits)
    import_prices: Hourly = field(default_factory=dict)
    verified: Hourly = field(default_factory=dict)
    """The highest cost-verified bid."""
    declared: frozenset[tuple[str, datetime]] = frozenset()
    """Hours that the operator has raised by loading the cap itself."""

    def trigger(self, market: str, hour: datetime) -> float:
        """The highest import price or verified bid. Day-ahead ones carry into real time, and never the reverse."""
        prices = [found.get((each, hour), 0) for found in (self.import_prices, self.verified) for each in {DAM, market}]
        return max(prices)

    def is_raised(self, market: str, hour: datetime) -> bool:
        return self.trigger(market, hour) > self.limits.soft_cap or (market, hour) in self.declared

    def cap(self, market: str, hour: datetime) -> float:
        return self.limits.hard_cap if self.is_raised(market, hour) else self.limits.soft_cap

    def storage_limit(self, market: str, hour: datetime) -> float:
        if market == DAM:
            return self.limits.soft_cap
        prices = sorted((price for (each, _), price in self.import_prices.items() if each == RTM), reverse=True)
        verified = [self.verified.get((each, hour), 0) for each in (DAM, RTM)]
        return max(self.limits.soft_cap, *prices[3:4], *verified)


@dataclass(frozen=True, kw_only=True)
class Award:
    """What the day-ahead market gave a resource in one hour."""

    energy: float = 0
    services: Mapping[str, float] = field(default_factory=dict)
    ruc_capacity: float = 0
    configuration: str = ""
    ruc_configuration: str = ""
    is_committed: bool = False


NO_AWARD = Award()


@dataclass(frozen=True, kw_only=True)
class Node:
    """Where a virtual bid is."""

    is_eligible: bool | None = None
    node_type: str = ""
    entities: int | None = None
    """How many convergence bidding entities the SC is tied to."""
    position_limit: float | None = None
    others_mw: Mapping[datetime, float] = field(default_factory=dict)
    """What the entity's other SCs bid on the same side."""
    suspended: frozenset[datetime] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Facts:
    hours: Mapping[datetime, int]
    """The trade date's hours, and the hour ending of each."""
    peak_hours: frozenset[datetime] = frozenset()
    unit: Unit = field(default_factory=Unit)
    exists: bool | None = True
    is_own: bool = True
    levels: Levels = field(default_factory=Levels)
    caps: Caps = field(default_factory=Caps)
    ra_mw: Mapping[datetime, float] | None = None
    awards: Mapping[datetime, Award] | None = None
    day_ahead_bid: Bid | None = None
    net_benefits: Mapping[datetime, float] | None = None
    contracts: Mapping[tuple[str, str, datetime], float] | None = None
    """Entitlement, by contract, type and hour."""
    open_hours: frozenset[datetime] | None = None
    """When the resource's intertie, and any alternate, has no capacity."""
    supporters: frozenset[str] = frozenset()
    """Of the resources that the bid names, those that may support an export."""
    node: Node = field(default_factory=Node)
    import_bids: Mapping[datetime, Curve] = field(default_factory=dict)
    """The prices of an import's generated bid."""
    sent_under: Mapping[datetime, float] | None = None
    """The cap when the bid arrived, if that was earlier."""
    is_closing: bool = False

    @property
    def kind(self) -> Kind:
        return self.unit.kind

    @property
    def limits(self) -> Limits:
        return self.caps.limits

    def ra(self, hour: datetime | None) -> float:
        return self.ra_mw.get(hour, 0) if self.ra_mw and hour else 0

    def award(self, hour: datetime | None) -> Award:
        return self.awards.get(hour, NO_AWARD) if self.awards and hour else NO_AWARD
