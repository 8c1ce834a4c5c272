"""CAISO's price markets and hours, from when they were constants of the pages."""

from gridpost.site.prices import EVERY_MARKET
from publishing import calendar

DAY_AHEAD, FIFTEEN_MINUTE, FIVE_MINUTE = (EVERY_MARKET.get(code) for code in ("DAM", "FMM", "RTD"))
HOURS_IN_ORDER = [1, 2, calendar.REPEATED_HOUR, *range(3, 25)]
