"""How long a report stays readable. Expiry hides data; it deletes nothing."""

from dataclasses import dataclass
from datetime import date, timedelta

from publishing import calendar


@dataclass(frozen=True)
class AfterPublication:
    """Counted from the latest publication for the same market, trade date and owner."""

    days: int
    business: bool = False

    def earliest(self, today: date) -> date:
        """The first publication date still readable."""
        if not self.business:
            return today - timedelta(days=self.days)
        last_kept = calendar.add_business_days(today - calendar.DAY, 1)
        return calendar.add_business_days(last_kept, -self.days)

    def __str__(self) -> str:
        return f"{self.days} {'Business Days' if self.business else 'days'} after publication or correction"


@dataclass(frozen=True)
class AfterTradeDate:
    days: int

    def earliest(self, today: date) -> date:
        """The first trade date still readable."""
        return today - timedelta(days=self.days)

    def __str__(self) -> str:
        return f"{self.days} days after the trade date"


@dataclass(frozen=True)
class AfterMonthEnd:
    months: int

    def earliest(self, today: date) -> date:
        """The first trade date still readable: at 39 months, April 2012 lasts to the end of July 2015."""
        year, month = divmod(today.year * 12 + today.month - 1 - self.months, 12)
        return date(year, month + 1, 1)

    def __str__(self) -> str:
        return f"{self.months} months after the end of the trade month"


Retention = AfterPublication | AfterTradeDate | AfterMonthEnd
