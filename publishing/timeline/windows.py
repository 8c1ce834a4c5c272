"""Correction windows."""

from datetime import date

from publishing import calendar
from publishing.conf import Setting
from publishing.declare import Report
from publishing.models import Publication, Submission
from publishing.timeline.holds import DAY_AHEAD_MARKETS, REAL_TIME_MARKETS

DAY_AHEAD_WINDOW = Setting(
    "GRIDPOST_DAY_AHEAD_WINDOW", 3, "Business Days after the trade date to correct day-ahead results."
)
REAL_TIME_WINDOW = Setting(
    "GRIDPOST_REAL_TIME_WINDOW", 5, "Business Days after the trade date to correct real-time results."
)


def correction_flags(submission: Submission, report: Report, market: str, trade_date: date | None) -> list[str]:
    """What the ledger should say of a correction made now."""
    if trade_date is None or not report.market_result or market not in DAY_AHEAD_MARKETS | REAL_TIME_MARKETS:
        return []
    days = (DAY_AHEAD_WINDOW if market in DAY_AHEAD_MARKETS else REAL_TIME_WINDOW).get()
    is_late = calendar.today() > calendar.add_business_days(trade_date, days)
    return [Publication.Flag.AFTER_WINDOW.value] if is_late else []
