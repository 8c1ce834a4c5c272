"""When trades for an hour are taken, checked and closed. Every deadline includes its own instant.

The checks are the steps of an obligation, and the last of them is the close. An operator who moves one on the timeline
moves it here. Where the market has no such obligation, trades are checked once, when its bidding closes.
"""

from datetime import datetime

from publishing.market import current
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import in_force
from publishing.timeline.times import when

OPENS = {"DAM": "D-7 00:00", "RTM": "D-1 00:00"}
CHECKS = {"DAM": "trades-da", "RTM": "trades-validation"}
MARKETS = tuple(name for name in CHECKS if current().close_of(name))


def opens(market: str, hour: datetime) -> datetime:
    return when(OPENS[market]).opening(hour)


def closes(market: str, hour: datetime) -> datetime:
    rules, obligation = in_force(), OBLIGATIONS.get(CHECKS[market])
    close = rules.enforced(obligation, obligation.steps[-1], hour) if obligation else rules.close(market, hour)
    assert close
    return close


def first_check(market: str, hour: datetime) -> datetime:
    return min(_checks(market, hour))


def next_check(market: str, hour: datetime, after: datetime) -> datetime:
    """Return the first check later than an instant, or else the close."""
    later = [check for check in _checks(market, hour) if check > after]
    return min([*later, closes(market, hour)])


def _checks(market: str, hour: datetime) -> list[datetime]:
    rules, obligation = in_force(), OBLIGATIONS.get(CHECKS[market])
    if obligation is None:
        return [closes(market, hour)]
    return [rules.enforced(obligation, step, hour) for step in obligation.steps]
