"""A resource or configuration, and the prices it runs at."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from reference_levels.calculations.curves import MAX_SEGMENTS
from reference_levels.calculations.working import ZERO, BadInput, need

BTU_PER_KWH = 1000  # in one MMBtu/MWh


@dataclass(frozen=True)
class Point:
    mw: Decimal
    heat_rate: Decimal | None = None
    average_cost: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class Unit:
    pmin: Decimal
    pmax: Decimal
    burns_gas: bool
    points: Sequence[Point] = ()
    energy_om: Decimal = ZERO
    min_load_om: Decimal = ZERO
    start_up_om: Decimal = ZERO

    @property
    def mws(self) -> list[Decimal]:
        return [point.mw for point in self.points]

    @property
    def has_heat_rates(self) -> bool:
        return any(point.heat_rate is not None for point in self.points)

    @property
    def heat_rates(self) -> list[Decimal]:
        return [need(point.heat_rate, f"heat_rate at {point.mw} MW") for point in self.points]

    @property
    def average_costs(self) -> list[Decimal]:
        return [need(point.average_cost, f"average_cost at {point.mw} MW") for point in self.points]


@dataclass(frozen=True, kw_only=True)
class Prices:
    gas: Decimal = ZERO
    emission_rate: Decimal = ZERO
    allowance: Decimal = ZERO
    electricity: Decimal = ZERO
    grid_charge: Decimal = ZERO
    """Market services plus system operations."""
    segment_fee: Decimal = ZERO

    def ghg_cost(self, mmbtu: Decimal) -> Decimal:
        return mmbtu * self.emission_rate * self.allowance


def om_adder(rate: Decimal, pmax: Decimal, *, per_mw: bool) -> Decimal:
    """A start-up or minimum load adder. Defaults are given for each MW, and negotiated ones whole."""
    return rate * pmax if per_mw else rate


def check_points(unit: Unit, top: Decimal | None = None) -> None:
    """Refuse operating points that do not rise from pmin to `top`, which is pmax unless given."""
    mws, top = unit.mws, unit.pmax if top is None else top
    if not 2 <= len(mws) <= MAX_SEGMENTS + 1:
        raise BadInput(f"a curve needs 2 to {MAX_SEGMENTS + 1} operating points, not {len(mws)}")
    if any(a >= b for a, b in pairwise(mws)):
        raise BadInput("the operating points must rise in MW")
    if (mws[0], mws[-1]) != (unit.pmin, top):
        raise BadInput(f"the operating points run from {mws[0]} to {mws[-1]} MW, not from {unit.pmin} to {top}")
    if unit.burns_gas or unit.has_heat_rates:
        heat = [mw * rate for mw, rate in zip(mws, unit.heat_rates, strict=True)]
        if min(unit.heat_rates) < 0 or any(a >= b for a, b in pairwise(heat)):
            raise BadInput("heat input must be positive and rise from each operating point to the next")
