"""A resource's hourly prices in future months, by the six equations of BPM N.3.1.3."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from reference_levels.calculations.working import BadInput, Source, Working

WEEK = 7
MARKETS = Source.GAS | Source.GHG | Source.POWER


@dataclass(frozen=True, kw_only=True)
class Month:
    """The prices that a future month's forecast rests on. The past ones are of the same month a year before."""

    power: Decimal
    gas: Decimal
    """The commodity alone."""
    delivered_gas: Decimal
    allowance: Decimal
    past_power: Decimal
    past_gas: Decimal
    past_allowance: Decimal


def implied_heat_rates(lmps: np.ndarray, gas: np.ndarray, allowances: np.ndarray, emission_rate: float) -> np.ndarray:
    """Equation 1. An hour in which fuel cost nothing, or less, has none."""
    fuel = gas + allowances * emission_rate
    return np.asarray(lmps / np.where(fuel > 0, fuel, np.nan))


def price_of_heat(month: Month, emission_rate: Decimal, work: Working) -> Decimal:
    """Equations 2 to 6: return what last year's hourly heat rates are multiplied by to give the month's prices."""
    carbon = month.allowance * emission_rate
    fuel, past_fuel = month.gas + carbon, month.past_gas + month.past_allowance * emission_rate
    if min(fuel, past_fuel, month.past_power) <= 0:
        raise BadInput("a month's gas price, or last year's power price, is not above 0")
    formula = "power future / (gas future + allowance price * emission rate)"
    future = work.step("Future implied heat rate", formula, month.power / fuel, "MMBtu/MWh", MARKETS)
    formula = "the same from last year's power, delivered gas and allowance prices"
    past = work.step("Past implied heat rate", formula, month.past_power / past_fuel, "MMBtu/MWh", MARKETS)
    factor = work.step("Conversion factor", "future / past implied heat rate", future / past, "", MARKETS)
    formula = "conversion factor * (delivered gas future + allowance price * emission rate)"
    return work.step("Price of last year's heat rate", formula, factor * (month.delivered_gas + carbon), "$/MMBtu")


def year_before(day: date) -> date:
    is_leap_day = (day.month, day.day) == (2, 29)
    return day.replace(year=day.year - 1, day=28 if is_leap_day else day.day)


def filled(by_day_and_hour: np.ndarray) -> np.ndarray:
    """An hour with no figure takes that of a week before, or failing that of the nearest day that has one."""
    rates = by_day_and_hour.copy()
    for day in range(WEEK, len(rates)):
        rates[day] = np.where(np.isnan(rates[day]), rates[day - WEEK], rates[day])
    for day, hour in np.argwhere(np.isnan(rates)):
        known = np.flatnonzero(~np.isnan(by_day_and_hour[:, hour]))
        if not known.size:
            raise BadInput("an hour of the day has no price on any date of last year")
        rates[day, hour] = by_day_and_hour[known[np.abs(known - day).argmin()], hour]
    return rates
