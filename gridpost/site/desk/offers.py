"""The actions that an operator is offered on each kind of thing, as links that say what they act on."""

from collections.abc import Iterable
from datetime import date, datetime
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone

from publishing import calendar, derive
from publishing.declare import Report
from publishing.declare.ownership import ownerships_of
from publishing.declare.query import Query
from publishing.models import Publication
from publishing.reads.caveats import Caveat
from publishing.timeline.models import Status
from publishing.timeline.obligations import RUNS
from publishing.timeline.times import TICK
from publishing.tracking.status import DeadlineStatus
from publishing.web.links import Link


def address(path: str, **given: object) -> str:
    """The page that it leads to keeps this page's time zone."""
    is_in_utc = timezone.get_current_timezone() != calendar.zone()
    spelt = {name: calendar.iso(value) if isinstance(value, datetime) else value for name, value in given.items()}
    spelt["tz"] = "utc" if is_in_utc else None
    query = urlencode({name: value for name, value in spelt.items() if value}, doseq=True, safe=",:")
    return f"{path}?{query}" if query else path


def offer(label: str, action: str, **given: object) -> Link:
    return Link(label, address(reverse("desk-action", args=[action]), **given))


def on_deadline(entry: DeadlineStatus) -> list[Link]:
    if entry.met_at or entry.status == Status.FAILED_RUN:
        return []
    slot = entry.slot
    period = {"obligation": slot.obligation.id, "start": slot.start}
    found = []
    if entry.status != Status.WAIVED:
        found.append(offer("Waive", "waive", **period, step=slot.step.name))
        found.append(offer("Move", "move", **period, step=slot.step.name))
    found.append(offer("No more rows", "nothing", **period))
    if RUNS.get(slot.obligation.run) is slot.step.period:
        found += on_run(slot.obligation.run, slot.start)
    return found


def on_run(run: str, start: datetime) -> list[Link]:
    return [
        offer("Hold run", "hold-run", market=run, start=start),
        offer("Run failed", "fail", market=run, start=start),
    ]


def on_report(report: Report, query: Query, caveats: Iterable[Caveat]) -> list[Link]:
    """Each is for the trade dates in view."""
    dates: dict[str, date | None] = {}
    if calendar.BEGINNING < query.start < query.end < calendar.FOREVER and not report.finest_grain.is_listing:
        first, last = calendar.trade_date(query.start), calendar.trade_date(query.end - TICK)
        dates = {"date": first, "last_date": last if last > first else None}

    found = []
    if not report.generate:
        found.append(Link("Upload rows", address(reverse("desk-upload"), report=report.slug)))
    if any(caveat.code == "under_review" for caveat in caveats):
        found.append(offer("Clear the review", "clear", report=report.slug, **dates))
    else:
        found.append(offer("Mark as under review", "review", report=report.slug, **dates))
    if not report.generate:
        found.append(offer("Withdraw a publication", "withdraw", report=report.slug, **dates))
    if ownerships_of(report):
        found.append(offer("Move rows to their owner", "reassign", **dates))
    if report.slug in derive.DERIVATIONS and derive.DERIVATIONS[report.slug].withholds:
        found.append(offer("Exempt a total", "exempt", report=report.slug))
    return found


def on_publication(publication: Publication, report: Report) -> list[Link]:
    """It has not been withdrawn or cleared."""
    place = {"report": report.slug, "date": publication.trade_date}
    if publication.kind == Publication.Kind.REVIEW:
        return [offer("Clear the review", "clear", **place)]
    if publication.kind != Publication.Kind.RELEASE:
        return []
    found = [
        offer("Withdraw", "withdraw", publications=publication.sequence),
        offer("Withdraw its whole submission", "withdraw", submission=publication.submission_id),
        offer("Mark as under review", "review", **place),
        Link("Upload a correction", address(reverse("desk-upload"), report=report.slug)),
    ]
    if ownerships_of(report):
        # A trade's two parties must be given in order, which the ledger does not keep.
        owner = publication.owners[0].partition(":")[2] if len(publication.owners) == 1 else ""
        found.append(offer("Move rows to their owner", "reassign", date=publication.trade_date, wrong=owner))
    return found
