"""When a trade date's figures are calculated, on the day before it."""

from datetime import date, datetime, time, timedelta

from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from publishing import calendar
from publishing.support.conf import Setting
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import in_force

OBLIGATION = "commitment-costs"
BY_THE_TIMELINE = f"By default, its time under `{OBLIGATION}` on the timeline."
OPENING = Setting(
    "GRIDPOST_REFERENCE_OPENING", "", f"When the next day's default bids are first calculated. {BY_THE_TIMELINE}"
)
CUTOFFS = {
    "DAM": Setting(
        "GRIDPOST_REFERENCE_DAM_CUTOFF", "", f"When missing day-ahead vendor prices get a fallback. {BY_THE_TIMELINE}"
    ),
    "RTM": Setting(
        "GRIDPOST_REFERENCE_RTM_CUTOFF", "", f"When missing real-time vendor prices get a fallback. {BY_THE_TIMELINE}"
    ),
}
STEPS = {OPENING.name: "first", CUTOFFS["DAM"].name: "update", CUTOFFS["RTM"].name: "real-time"}
OPENING_LEAD, CUTOFF_LEAD = timedelta(hours=7), timedelta(hours=1)
RECOMPUTE_DAYS = Setting(
    "GRIDPOST_REFERENCE_RECOMPUTE_DAYS",
    7,
    "Past trade dates, not yet calculated, that a late input or a restart fills in.",
)


def _moment(setting: Setting[str], day: date) -> datetime:
    if not setting.get():
        obligation = OBLIGATIONS.get(OBLIGATION)
        step = (
            next((step for step in obligation.steps if step.name == STEPS[setting.name]), None) if obligation else None
        )
        return in_force().due(obligation, step, calendar.at(day)) if obligation and step else _by_close(setting, day)
    try:
        return calendar.at(day - calendar.DAY, time.fromisoformat(setting.get()))
    except ValueError:
        raise ImproperlyConfigured(f"{setting.name} must be a time such as 09:00.") from None


def _by_close(setting: Setting[str], day: date) -> datetime:
    """Where the timeline sets no time, the figures are ready before the day's first close."""
    close = in_force().close("RTM" if setting is CUTOFFS["RTM"] else "DAM", calendar.at(day))
    assert close
    return close - (OPENING_LEAD if setting is OPENING else CUTOFF_LEAD)


def runs(day: date) -> list[datetime]:
    return [_moment(setting, day) for setting in (OPENING, *CUTOFFS.values())]


def is_past_cutoff(day: date, market: str) -> bool:
    return timezone.now() >= _moment(CUTOFFS[market], day)


def first_day() -> date:
    return calendar.today() - RECOMPUTE_DAYS.get() * calendar.DAY


def last_day() -> date:
    tomorrow = calendar.today() + calendar.DAY
    return tomorrow if timezone.now() >= _moment(OPENING, tomorrow) else calendar.today()
