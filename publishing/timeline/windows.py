"""Correction windows."""

from datetime import date

from publishing import calendar
from publishing.declare import Report
from publishing.market import current
from publishing.models import Origin, Publication, Submission
from publishing.support.conf import Setting
from publishing.support.faults import Refused
from publishing.timeline.times import when

DAY_AHEAD_WINDOW = Setting(
    "GRIDPOST_DAY_AHEAD_WINDOW", 3, "Business Days after the trade date to correct day-ahead results."
)
REAL_TIME_WINDOW = Setting(
    "GRIDPOST_REAL_TIME_WINDOW", 5, "Business Days after the trade date to correct real-time results."
)
STRICT = Setting("GRIDPOST_STRICT_CORRECTIONS", False, "Refuse a correction after its window, instead of marking it.")


def window_closes(market: str, trade_date: date) -> date | None:
    """The last day on which a market's results may be corrected."""
    close = current().close_of(market)
    if not close:
        return None
    days = DAY_AHEAD_WINDOW if when(close).counts_days else REAL_TIME_WINDOW
    return calendar.add_business_days(trade_date, days.get())


def correction_flags(submission: Submission, report: Report, market: str, trade_date: date | None) -> list[str]:
    """What the ledger should say of a correction made now. Raises `Refused` under the strict setting."""
    closes = window_closes(market, trade_date) if trade_date and report.market_result else None
    if closes is None or calendar.today() <= closes:
        return []
    # A copy must follow its source, and a derived report its inputs, whenever they change.
    if STRICT.get() and submission.origin == Origin.LOADED:
        raise Refused(
            f"The window to correct {report.slug} {market} for {trade_date} closed on {closes}, "
            f"and {STRICT.name} is on."
        )
    return [Publication.Flag.AFTER_WINDOW.value]
