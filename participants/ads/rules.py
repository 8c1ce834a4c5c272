"""The rules of an hour-ahead intertie instruction, as pure functions."""

from datetime import datetime, timedelta

from django.db import models

ANSWER_WITHIN = timedelta(minutes=15)
FINAL_BEFORE_HOUR = timedelta(minutes=40)


class Status(models.TextChoices):
    OPEN = "OPEN", "Open"
    ACCEPTED = "ACCEPTED", "Accepted"
    PARTIALLY_ACCEPTED = "PARTIALLY_ACCEPTED", "Partially accepted"
    DECLINED = "DECLINED", "Declined"
    TIMED_OUT = "TIMED_OUT", "Timed out"
    ACKNOWLEDGED = "ACKNOWLEDGED", "Acknowledged"
    WITHDRAWN = "WITHDRAWN", "Withdrawn"


ANSWERED = (Status.ACCEPTED, Status.PARTIALLY_ACCEPTED, Status.DECLINED)


def final_at(hour: datetime) -> datetime:
    """A6: the last moment for an operator's change."""
    return hour - FINAL_BEFORE_HOUR


def answer_by(issued_at: datetime, hour: datetime) -> datetime:
    """A4: the last moment for the SC's answer."""
    return min(issued_at + ANSWER_WITHIN, final_at(hour))


def threshold(dot: float, scheduled_mw: float) -> float:
    """A3: the most that may be accepted."""
    return max(dot, scheduled_mw)


def status_of(accepted_mw: float, dot: float, scheduled_mw: float) -> Status:
    if accepted_mw == dot:
        return Status.ACCEPTED
    refuses_the_decrement = dot < scheduled_mw == accepted_mw
    if accepted_mw == 0 or refuses_the_decrement:
        return Status.DECLINED
    return Status.PARTIALLY_ACCEPTED


def supplemental(dot: float, scheduled_mw: float) -> float:
    """A7. Rounded, so that binary noise from the subtraction is not shown."""
    return round(dot - scheduled_mw, 9)


def supplemental_delta(current: float, previous: float | None) -> float | None:
    """A8."""
    return None if previous is None else round(current - previous, 9)


def must_follow_dot(dot: float, forecast: float | None) -> bool:
    """A8."""
    return forecast is not None and dot < forecast
