"""The storage option: the cost of charging, or the price given up by discharging early (BPM Attachment D.9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.curves import Curve, Segment
from reference_levels.calculations.working import ZERO, BadInput, Source, Working


@dataclass(frozen=True, kw_only=True)
class Battery:
    pmin: Decimal
    pmax: Decimal
    energy: Decimal
    efficiency: Decimal
    variable_cost: Decimal = ZERO


def cheapest_block(lmps: Sequence[Decimal], hours: Decimal) -> Decimal:
    """The lowest mean over whole hours in a row and a fraction of the next, all inside the day."""
    weights = [min(hours - n, Decimal(1)) for n in range(ceil(hours))]
    firsts = range(len(lmps) - len(weights) + 1)
    return min(sum(weight * lmps[first + n] for n, weight in enumerate(weights)) for first in firsts) / hours


def storage_curve(battery: Battery, lmps: Sequence[Decimal], constants: Constants, work: Working) -> Curve:
    """`lmps` are the trade date's 23 to 25 hourly prices, in order."""
    if not battery.pmin < 0 < battery.pmax:
        raise BadInput("storage needs a negative pmin and a positive pmax")
    if battery.energy <= 0 or not 0 < battery.efficiency <= 1:
        raise BadInput("storage needs max_energy above min_energy, and an efficiency above 0 and at most 1")
    charging = min(battery.energy / -battery.pmin / battery.efficiency, Decimal(len(lmps)))
    work.step("Charging hours", "energy / charging MW / efficiency, within the day", charging, "h", Source.TERMS)
    rank = min(len(lmps), max(1, int(battery.energy / battery.pmax)))
    work.step("Discharging hours", "whole hours of energy / pmax, at least 1", Decimal(rank), "h", Source.TERMS)
    energy = work.step("Energy cost", "lowest mean LMP over a charge", cheapest_block(lmps, charging), "$/MWh")
    forgone = work.step("Opportunity cost", "lowest LMP of the dearest discharging hours", sorted(lmps)[-rank], "$/MWh")
    scale, paid = constants.storage_multiplier, max(energy, ZERO)
    charge = work.step(
        "Charging price", f"{scale} * max(energy cost, 0, opportunity cost)", scale * max(paid, forgone), "$/MWh"
    )
    discharge = work.step(
        "Discharging price",
        f"{scale} * max(max(energy cost, 0) + variable cost, opportunity cost)",
        scale * max(paid + battery.variable_cost, forgone),
        "$/MWh",
    )
    return [Segment(battery.pmin, ZERO, charge, "STORAGE"), Segment(ZERO, battery.pmax, discharge, "STORAGE")]
