"""When trades for an hour are taken, checked and closed. Every deadline includes its own instant."""

from datetime import datetime, timedelta

from publishing.timeline.times import when

OPENS = {"DAM": "D-7 00:00", "RTM": "D-1 00:00"}
FIRST_CHECK = {"DAM": "D-1 06:00", "RTM": "H-180"}
CLOSES = {"DAM": "D-1 11:00", "RTM": "H-45"}
BETWEEN_CHECKS = timedelta(minutes=20)
MARKETS = tuple(CLOSES)


def opens(market: str, hour: datetime) -> datetime:
    return when(OPENS[market]).opening(hour)


def closes(market: str, hour: datetime) -> datetime:
    return when(CLOSES[market]).closing(hour)


def first_check(market: str, hour: datetime) -> datetime:
    return when(FIRST_CHECK[market]).opening(hour)


def next_check(market: str, hour: datetime, after: datetime) -> datetime:
    """The first check later than an instant, or else the close."""
    first = first_check(market, hour)
    if after < first:
        return first
    checks_done = (after - first) // BETWEEN_CHECKS + 1
    return min(first + BETWEEN_CHECKS * checks_done, closes(market, hour))
