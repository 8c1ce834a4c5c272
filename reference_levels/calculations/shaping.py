"""The hourly shaping factor, the maximum import bid price and the bid cap (BPM Attachment P)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import BadInput, mean

PEAK_HOURS = range(7, 23)
SUMMER_MONTHS = range(4, 11)
# By clock hour, the hour that the autumn repeats and the one that the spring skips both follow hour ending 2.
STAND_INS = {25: 2, 3: 2}


@dataclass(frozen=True)
class PricedDay:
    day: date
    has_peak: bool
    costs: Mapping[int, Decimal]
    """System marginal energy cost by hour ending."""

    def is_peak(self, hour: int) -> bool:
        return self.has_peak and hour in PEAK_HOURS

    def block_mean(self, hour: int) -> Decimal:
        return mean(cost for other, cost in self.costs.items() if self.is_peak(other) == self.is_peak(hour))

    def factor(self, hour: int) -> Decimal:
        if self.block_mean(hour) <= 0:
            raise BadInput(f"the mean energy cost on {self.day} is not positive")
        return self.costs[hour if hour in self.costs else STAND_INS[hour]] / self.block_mean(hour)


def season(day: date) -> tuple[bool, int]:
    """Whether it is summer, and the year that the season began in."""
    return day.month in SUMMER_MONTHS, day.year - (day.month < SUMMER_MONTHS[0])


def shaping_factors(
    day: date, hours: Sequence[int], history: Iterable[PricedDay], constants: Constants
) -> dict[int, Decimal]:
    """The factor for each of a trade date's hours ending, from the days whose prices were known by then."""
    is_summer, year = season(day)
    seasons = [(is_summer, year - back) for back in range(constants.high_price_years + 1)]
    known = [past for past in history if season(past.day) in seasons]
    if not known:
        raise BadInput("there are no day-ahead prices for this season in any year searched")
    known.sort(key=lambda past: past.day, reverse=True)

    high_priced = [past for past in known if _highest_cost(past) > constants.high_price]
    if high_priced:
        model = high_priced[0]
    else:
        latest_season = season(known[0].day)
        model = max((past for past in known if season(past.day) == latest_season), key=_highest_cost)
    peak_model = model
    if not model.has_peak:
        peak_model = next((past for past in high_priced if _has_high_peak(past, constants)), model)
    return {hour: (peak_model if hour in PEAK_HOURS else model).factor(hour) for hour in hours}


def _highest_cost(day: PricedDay) -> Decimal:
    return max(day.costs.values())


def _has_high_peak(day: PricedDay, constants: Constants) -> bool:
    return any(day.is_peak(hour) and cost > constants.high_price for hour, cost in day.costs.items())


def maximum_import_bid_price(factor: Decimal, hub_prices: Iterable[Decimal], constants: Constants) -> Decimal:
    return constants.import_multiplier * factor * max(hub_prices)


def bid_cap(triggers: Iterable[Decimal], constants: Constants) -> Decimal:
    """`triggers` are an hour's import prices and cost-verified bids: day-ahead ones, and for real time its own too."""
    return constants.hard_cap if any(price > constants.soft_cap for price in triggers) else constants.soft_cap
