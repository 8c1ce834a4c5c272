"""What an operator can say of a report: that it is under review, or that its totals are public whoever is in them."""

from datetime import date

from django.utils import timezone

from publishing import calendar, derive, gate, ledger
from publishing.actions.base import acting, among, count, words
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.derive import backlog, withheld
from publishing.models import Publication, Submission, Withheld
from publishing.support import locks
from publishing.support.faults import Refused

MAX_DAYS = 400


def review(viewer: Viewer, report: str, date: date | None = None, *, reason: str, last_date: date | None = None) -> str:
    """Tell a report's readers that some trade dates may change, until that is cleared."""
    with acting(viewer, "review", f"{report!r} {date} to {last_date or date}: {reason!r}"):
        found, days = _report(report), _days(_report(report), date, last_date)
        if marked := _open_marks(found, days):
            raise Refused(f"{found.slug} is already under review for {marked[0].trade_date or 'all dates'}.")
        _append(viewer, found, dict.fromkeys(days), words("reason", reason))
        return f"{found.slug} is under review{_period(days)}."


def clear_review(
    viewer: Viewer, report: str, date: date | None = None, *, reason: str, last_date: date | None = None
) -> str:
    """End a report's review, for some trade dates or else for all."""
    with acting(viewer, "clear review", f"{report!r} {date} to {last_date or date}: {reason!r}"):
        found = _report(report)
        marks = _open_marks(found, _days(found, date, last_date) if date else None)
        if not marks:
            raise Refused(f"{found.slug} is not under review{' for those dates' if date else ''}.")
        _append(viewer, found, {mark.trade_date: mark for mark in marks}, words("reason", reason))
        return f"Cleared the review of {found.slug}{_period([mark.trade_date for mark in marks])}."


def _report(slug: str) -> Report:
    if slug not in REPORTS:
        raise Refused(f"There is no report called {slug!r}.")
    return REPORTS[slug]


def _days(report: Report, first: date | None, last: date | None) -> list[date | None]:
    if report.finest_grain.is_listing:
        return [None]
    if first is None or not 0 <= ((last or first) - first).days < MAX_DAYS:
        raise Refused(f"Give a date and, for several, a last date up to {MAX_DAYS} days after it.")
    return [*calendar.dates(first, last or first)]


def _period(days: list[date | None]) -> str:
    return f" for {' to '.join(dict.fromkeys([str(days[0]), str(days[-1])]))}" if days[0] else ""


def _open_marks(report: Report, days: list[date | None] | None) -> list[Publication]:
    locks.take("reviews")
    entries = gate.ledger_for(SYSTEM).filter(report=report.slug)
    cleared = entries.filter(kind=Publication.Kind.REVIEW_CLEARED).values("target")
    marks = entries.filter(kind=Publication.Kind.REVIEW).exclude(pk__in=cleared).order_by("trade_date")
    return [mark for mark in marks if days is None or mark.trade_date in days]


def _append(viewer: Viewer, report: Report, targets: dict[date | None, Publication | None], reason: str) -> None:
    """A ledger entry for each date, which marks it or, given a mark, clears that. All the report's readers see it."""
    submission = Submission.objects.create(received_at=timezone.now(), submitter=viewer.name, reason=reason)
    entries = []
    for new_id, (day, target) in zip(ledger.draw_ids(len(targets)), targets.items(), strict=True):
        start, end = calendar.day_bounds(day) if day else (calendar.BEGINNING, calendar.FOREVER)
        kind = Publication.Kind.REVIEW_CLEARED if target else Publication.Kind.REVIEW
        entries.append(
            Publication(
                id=new_id,
                kind=kind.value,
                target=target,
                submission=submission,
                report=report.slug,
                trade_date=day,
                owners=sorted({audience.kind for audience in report.audiences}),
                period_start=start,
                period_end=end,
                covers=[(start, end)],
                measures=[],
                series=[],
                version=0,
                reason=reason,
                content_hash=b"",
            )
        )
    ledger.append(entries)


def exempt(viewer: Viewer, report: str, *, reason: str, total: str = "", undo: bool = False) -> str:
    """Publish a report's totals however few participants are in them, as the tariff may ask."""
    with acting(viewer, "exempt", f"{report!r} {total!r}{' undone' if undo else ''}: {reason!r}"):
        words("reason", reason)
        among("report", report, sorted(slug for slug, found in derive.DERIVATIONS.items() if found.withholds))
        locks.take("exemptions")
        withheld.set_exemption(report, total, is_exempt=not undo)
        subject = " ".join(filter(None, [report, total]))
        if undo:
            return f"{subject} is no longer exempt. What was published meanwhile stays, until it is derived again."
        days = set(Withheld.objects.filter(report=report).values_list("trade_date", flat=True))
        # Other totals are withheld by what this one shows.
        backlog.mark_stale(
            derive.DERIVATIONS,
            [(slug, day) for slug, found in derive.DERIVATIONS.items() if found.withholds for day in days],
        )
        return f"{subject} is exempt, and {count(len(days), 'date')} will be derived again."
