"""When rows may be released."""

from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import NamedTuple

from publishing import calendar
from publishing.declare import Report

DAY_AHEAD_MARKETS = {"DAM", "RUC"}
REAL_TIME_MARKETS = {"RTM", "HASP", "FMM", "RTUC", "STUC", "RTD", "RTCD", "RTDD"}
DAY_AHEAD_CLOSE = time(10)
REAL_TIME_CLOSE = timedelta(minutes=75)


class Hold(NamedTuple):
    embargo: datetime | None = None
    """Nobody, not even an operator, can release it before this."""
    release_at: datetime | None = None
    """When it is planned to go out."""


def market_close(market: str, start: datetime) -> datetime | None:
    if market in DAY_AHEAD_MARKETS:
        return calendar.at(calendar.trade_date(start) - calendar.DAY, DAY_AHEAD_CLOSE)
    if market in REAL_TIME_MARKETS:
        return start.replace(minute=0, second=0, microsecond=0) - REAL_TIME_CLOSE
    return None


def holds(report: Report) -> Callable[[str, datetime], Hold]:
    """The hold on a report's rows, by market and interval start. Called once for each interval handed in."""
    return lambda market, start: Hold(market_close(market, start) if report.market_result else None)
