"""A bid as plain values. Nothing here or in `rules` needs Django."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

from publishing.market import current

DAM, RTM = "DAM", "RTM"
MARKETS = tuple(name for name in (DAM, RTM) if current().close_of(name))
REGULATION_UP, REGULATION_DOWN, SPIN, NON_SPIN = "RU", "RD", "SR", "NR"
REGULATION = (REGULATION_UP, REGULATION_DOWN)
RESERVES = (SPIN, NON_SPIN)
UPWARD = (REGULATION_UP, SPIN, NON_SPIN)
LOAD_FOLLOWING = ("LFU", "LFD")
CONTRACT_TYPES = ("ETC", "TOR")
SELF_SCHEDULE_TYPES = ("PT", "LPT", "RMT", *CONTRACT_TYPES)
OPERATIONAL_RAMP, REGULATION_RAMP, RESERVE_RAMP = "OPERATIONAL", "REGULATION", "RESERVE"
ENERGY_PRODUCT_TYPES = ("FIRM", "NON_FIRM", "DYNAMIC", "UNIT_CONTINGENT", "WHEEL")
INTERTIE_OPTIONS = ("HOURLY", "ONCE", "15MIN", "DYNAMIC")

Point = tuple[float, float]
Curve = tuple[Point, ...]
"""MW, and the price or rate that runs from there to the next point. The last point repeats the one before."""


class Status(StrEnum):
    REJECTED = "REJECTED"
    INVALID = "INVALID"
    CONDITIONALLY_MODIFIED = "CONDITIONALLY_MODIFIED"
    CONDITIONALLY_VALID = "CONDITIONALLY_VALID"
    MODIFIED = "MODIFIED"
    VALID = "VALID"
    CLEAN = "CLEAN"
    CANCELLED = "CANCELLED"
    OBSOLETE = "OBSOLETE"


OPEN = (Status.CONDITIONALLY_MODIFIED, Status.CONDITIONALLY_VALID, Status.MODIFIED, Status.VALID)
STANDING = (*OPEN, Status.CLEAN)


class Component(StrEnum):
    """Each is a list in a bid's JSON."""

    ENERGY = "energy"
    SELF_SCHEDULE = "self_schedules"
    SERVICE = "ancillary_services"
    RUC = "ruc"
    START_UP = "start_up"
    MINIMUM_LOAD = "minimum_load"
    TRANSITION = "transitions"
    RAMP = "ramps"
    PUMPING = "pumping"
    CAPACITY_LIMIT = "capacity_limits"
    END_OF_HOUR_CHARGE = "end_of_hour_charge"
    DISTRIBUTION = "distribution"


@dataclass(frozen=True, slots=True)
class Part:
    """One entry of a component. `shapes` says which fields each component has."""

    component: Component
    interval_start: datetime | None = None
    """None for what holds all day."""
    configuration: str = ""
    type: str = ""
    product: str = ""
    curve: Curve = ()
    mw: float = 0
    price: float | None = None
    mileage_price: float | None = None
    opportunity_price: float | None = None
    self_provided: bool = False
    contingent: bool | None = None
    contract: str = ""
    reference: str = ""
    supporting_resource: str = ""
    cost: float = 0
    shut_down_cost: float = 0
    cooling_minutes: int = 0
    minutes: int | None = None
    to_configuration: str = ""
    rate: float = 0
    limit_to_ra: bool = False
    min_state_of_charge: float = 0
    max_state_of_charge: float = 0
    node: str = ""
    factor: float = 0
    generated: bool = False
    """Gridpost added it. An SC cannot send this."""


@dataclass(frozen=True, kw_only=True)
class Bid:
    market: str
    trade_date: date
    interval_start: datetime | None = None
    """The hour of a real-time bid."""
    resource: str = ""
    node: str = ""
    supply_demand: str = ""
    tie: str = ""
    direction: str = ""
    energy_product_type: str = ""
    wheel: str = ""
    intertie_option: str = ""
    min_block_hours: int | None = None
    min_daily_energy: float | None = None
    max_daily_energy: float | None = None
    min_charge: float | None = None
    max_charge: float | None = None
    initial_charge: float | None = None
    parts: tuple[Part, ...] = ()
    inadmissible: tuple[datetime, ...] = ()
    """The hours in which its intertie is open."""

    @property
    def is_virtual(self) -> bool:
        return bool(self.supply_demand)

    @property
    def name(self) -> str:
        return f"{self.node} virtual {self.supply_demand.lower()}" if self.is_virtual else self.resource

    @cached_property
    def _by_component(self) -> dict[Component, list[Part]]:
        found: dict[Component, list[Part]] = {}
        for part in self.parts:
            found.setdefault(part.component, []).append(part)
        return found

    @cached_property
    def _by_hour(self) -> dict[tuple[Component, datetime | None], list[Part]]:
        found: dict[tuple[Component, datetime | None], list[Part]] = {}
        for part in self.parts:
            found.setdefault((part.component, part.interval_start), []).append(part)
        return found

    def of(self, component: Component) -> list[Part]:
        return self._by_component.get(component, [])

    def at(self, component: Component, hour: datetime | None, configuration: str | None = None) -> list[Part]:
        parts = self._by_hour.get((component, hour), [])
        return parts if configuration is None else [part for part in parts if part.configuration == configuration]

    @cached_property
    def hours(self) -> list[datetime]:
        return sorted({part.interval_start for part in self.parts if part.interval_start})

    @cached_property
    def offers(self) -> list[tuple[datetime, str]]:
        """Each hour and configuration that has an energy curve or a self-schedule."""
        parts = [*self.of(Component.ENERGY), *self.of(Component.SELF_SCHEDULE)]
        return sorted({(part.interval_start, part.configuration) for part in parts if part.interval_start})

    def self_scheduled(self, hour: datetime | None, configuration: str | None = None) -> float:
        return tidy(sum(part.mw for part in self.at(Component.SELF_SCHEDULE, hour, configuration)))

    def top_mw(self, hour: datetime | None, configuration: str | None = None) -> float:
        tops = [part.curve[-1][0] for part in self.at(Component.ENERGY, hour, configuration)]
        if self.at(Component.SELF_SCHEDULE, hour, configuration):
            tops.append(self.self_scheduled(hour, configuration))
        return max(tops, default=0)


def tidy(value: float) -> float:
    """A sum, without the dust of binary fractions."""
    return round(value, 9)


def segments(curve: Curve) -> list[tuple[float, float, float]]:
    """From MW, to MW, and price."""
    return [(start, end, price) for (start, price), (end, _) in pairwise(curve)]


def highest_price(curve: Curve) -> float:
    """Of a curve that only rises or only falls."""
    return max(curve[0][1], curve[-1][1])


def value_above(curve: Curve, mw: float) -> float:
    """The price or rate just above an output. Outside the curve, its nearest end holds."""
    return next((value for start, value in reversed(curve) if start <= mw), curve[0][1])
