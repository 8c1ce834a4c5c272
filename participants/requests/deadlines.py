"""The clocks of change requests. A deadline includes its own instant."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from django.utils import timezone

from participants.bids.applied import first_open_date
from publishing import calendar
from publishing.timeline.holds import market_close
from publishing.timeline.rules import read_once

# Business Days
MASTER_FILE_NOTICE = 5
MASTER_FILE_QUESTIONS = 8
MASTER_FILE_TARGET = 11
AUDIT_ANSWER = 5
AUDIT_REVIEW = 10
APPEAL = 5
CLAIM = 30
CLAIM_REVIEW = 60
# Calendar days
FIRST_BAR = 60
LATER_BAR = 180
BAR_NOTICE = 2
# Days of the month
OVERRIDE_DAY = 10
OVERRIDE_DECISION_DAY = 20

MANUAL_CUTOFF = time(8)


class Bar(NamedTuple):
    """The trade dates for which an SC may send no automated request."""

    first: date
    last: date


def end_of(day: date) -> datetime:
    return calendar.at(day + calendar.DAY) - timedelta(microseconds=1)


def business_days_after(start: datetime, count: int) -> datetime:
    return end_of(calendar.add_business_days(calendar.trade_date(start), count))


def earliest_effective_date(clock_started_at: datetime) -> date:
    received = calendar.trade_date(clock_started_at)
    return max(calendar.add_business_days(received, MASTER_FILE_NOTICE), first_open_date(timezone.now()))


def target_date(clock_started_at: datetime, earliest: date) -> date:
    """The date by which the operator aims to have a Master File change in effect."""
    return max(calendar.add_business_days(calendar.trade_date(clock_started_at), MASTER_FILE_TARGET), earliest)


def manual_cutoff(market: str, day: date) -> datetime:
    run_on = day - calendar.DAY if market == "DAM" else day
    return calendar.at(run_on, MANUAL_CUTOFF)


def close_of(market: str, hour: datetime) -> datetime:
    close = market_close(market, hour)
    if close is None:
        raise ValueError(f"{market} has no close.")
    return close


@read_once()
def open_hours(market: str, day: date, now: datetime) -> list[datetime]:
    return [hour for hour in calendar.starts(day) if now <= close_of(market, hour)]


def bar_after(notice: date, earlier: Sequence[Bar], starts: date | None = None) -> Bar:
    days = LATER_BAR if earlier else FIRST_BAR
    return Bar(starts or notice + BAR_NOTICE * calendar.DAY, notice + days * calendar.DAY)
