"""When each market takes bids. A period is a day-ahead market's day, or a real-time market's hour.

The times are those of the timeline, so an operator who moves one there moves it here.
"""

from datetime import date, datetime

from participants.bids.bid import DAM, RTM, Bid
from publishing import calendar
from publishing.timeline.holds import market_close
from publishing.timeline.obligations import OBLIGATIONS, RUN_RESULTS
from publishing.timeline.rules import in_force

DAYS_AHEAD = 7
REVALIDATION = "bid-revalidation"


def period_of(bid: Bid) -> datetime:
    return bid.interval_start if bid.market == RTM and bid.interval_start else calendar.at(bid.trade_date)


def periods(market: str, day: date) -> list[datetime]:
    return [calendar.at(day)] if market == DAM else calendar.starts(day)


def hours_of(market: str, start: datetime) -> list[datetime]:
    return calendar.starts(calendar.trade_date(start)) if market == DAM else [start]


def opens(market: str, day: date) -> datetime:
    """At the latest: the real-time market opens sooner if the day-ahead results are out sooner."""
    if market == DAM:
        return calendar.at(day - DAYS_AHEAD * calendar.DAY)
    results, _ = RUN_RESULTS[DAM]
    return in_force().due(results, results.steps[0], calendar.at(day))


def closes(market: str, start: datetime) -> datetime:
    """The last instant that is in time."""
    close = market_close(market, start)
    assert close
    return close


def revalidations(market: str, day: date) -> list[datetime]:
    """A market that sets no times for them has none."""
    if REVALIDATION not in OBLIGATIONS:
        return []
    rules, obligation = in_force(), OBLIGATIONS[REVALIDATION]
    steps = [step for step in obligation.steps if market in step.markets]
    return sorted(rules.enforced(obligation, step, calendar.at(day)) for step in steps)


def master_file_applied(day: date) -> datetime | None:
    """When the day's bids take in the Master File for the last time. None if they follow it up to their close."""
    return min(revalidations(DAM, day), default=None)


def is_conditional(market: str, day: date, now: datetime) -> bool:
    """The day's last Master File update is still to come."""
    return market == DAM and now < (master_file_applied(day) or now)


def spelt(instant: datetime) -> str:
    return instant.astimezone(calendar.zone()).strftime("%Y-%m-%d %H:%M:%S %Z")
