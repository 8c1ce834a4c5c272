"""What is left of a resource's use limits, for a month and the horizon beyond it (BPM N.3.2.1, N.3.2.2, N.3.2.4).

A month is the date of its first day.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from reference_levels.calculations.working import ZERO

START, RUN_HOURS, ENERGY = "START", "RUN_HOURS", "ENERGY"
MONTHLY, ANNUALLY, ROLLING = "MONTHLY", "ANNUALLY", "ROLL_12"
YEAR = 12

Actuals = Mapping[tuple[str, str, date], Decimal]
"""Use by limitation type, configuration and month."""


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * YEAR + month.month - 1 + count, YEAR)
    return date(year, index + 1, 1)


def months_from(first: date, last: date) -> list[date]:
    count = (last.year - first.year) * YEAR + last.month - first.month + 1
    return [add_months(first, n) for n in range(count)]


@dataclass(frozen=True)
class Limit:
    """A registered limit: so many uses in each of its periods."""

    kind: str
    granularity: str
    first: date
    last: date
    amount: Decimal
    configuration: str = ""

    def periods_from(self, month: date) -> Iterator[tuple[date, date]]:
        """Yield the first and last months of each period that reaches into the year from a month."""
        final = min(self.last, add_months(month, YEAR - 1))
        if self.granularity == ANNUALLY:
            for first in months_from(self.first, final)[::YEAR]:
                last = min(add_months(first, YEAR - 1), self.last)
                if last >= month:
                    yield first, last
            return
        length = YEAR if self.granularity == ROLLING else 1
        for last in months_from(max(self.first, month), final):
            yield max(self.first, add_months(last, 1 - length)), last


@dataclass(frozen=True)
class Allowance:
    """One period of a limit, and what the base run may use in the rest of it."""

    limit: Limit
    first: date
    last: date
    used: Decimal
    allowed: Decimal


def allowances(limits: Sequence[Limit], month: date, actuals: Actuals, margin: Decimal) -> list[Allowance]:
    """The horizon runs to the end of the longest period that the month lies in. With none, there are no allowances."""
    periods = [(limit, first, last) for limit in limits for first, last in limit.periods_from(month)]
    horizon = max((last for _, first, last in periods if first <= month), default=date.min)
    found = []
    for limit, first, last in periods:
        if first > horizon:
            continue
        past = months_from(first, add_months(month, -1))
        used = sum((actuals.get((limit.kind, limit.configuration, each), ZERO) for each in past), ZERO)
        allowed = max(margin * (limit.amount - used), ZERO)
        if limit.kind != ENERGY:
            allowed = allowed.to_integral_value(ROUND_FLOOR)
        found.append(Allowance(limit, first, last, used, allowed))
    return found


def horizon_of(found: Sequence[Allowance], month: date) -> list[date]:
    return months_from(month, max(each.last for each in found if each.first <= month))
