"""Keeping up with other Gridposts: each sweep reads their feeds, and then copies the dates that are due."""

import logging
import time
from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from oasis.mirror.client import Failure, Passing
from oasis.mirror.ledgers import copying, scanning
from oasis.mirror.ledgers.scanning import Wanted
from oasis.mirror.ledgers.source import Source
from oasis.models import Following, SourceDate, Upstream
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.timeline.alerts import raise_alert

POLL_SECONDS = Setting(
    "GRIDPOST_MIRROR_POLL_SECONDS", 2.0, "Seconds between the mirror's looks at another Gridpost's feed."
)
LONGEST_RETRY_SECONDS = 30
SWEEP_SECONDS = 5
DATES_A_SWEEP = 200
FAILURES_BEFORE_ALERT = 5
log = logging.getLogger(__name__)


@transaction.atomic
def follow(upstream: Upstream, wanted: Wanted) -> Following:
    locks.take("subscribe")
    chosen = {"reports": wanted.reports, "markets": wanted.markets, "nodes": wanted.nodes}
    start = {"since": wanted.first, "next_look_at": timezone.now()}
    followed, _ = upstream.followings.get_or_create(**chosen, defaults=start)
    Following.objects.filter(pk=followed.pk, since__gt=wanted.first).update(since=wanted.first, after=0)
    # It takes the place of following the same rows by the OASIS protocol.
    for old in upstream.subscriptions.filter(column_map=""):
        if wanted.has(old.report, old.market) and wanted.nodes_of(old.report) in ([], old.nodes):
            old.delete()
    return followed


@transaction.atomic
def unfollow(upstream: Upstream, wanted: Wanted) -> list[str]:
    """Return what is no longer followed. Markets and nodes must be named as they were to follow, or not at all."""
    locks.take("subscribe")
    ended = []
    for followed in upstream.followings.order_by("pk"):
        if wanted.markets not in ([], followed.markets) or wanted.nodes not in ([], followed.nodes):
            continue
        had = followed.reports or sorted(slug for slug, report in REPORTS.items() if report.is_public or upstream.token)
        if not (left := [slug for slug in had if wanted.reports and slug not in wanted.reports]):
            ended.append(str(followed))
            followed.delete()
        elif left != had:
            ended += [slug for slug in had if slug not in left]
            Following.objects.filter(pk=followed.pk).update(reports=left)
    if ended and not upstream.followings.exists():
        Upstream.objects.filter(pk=upstream.pk).update(token="")
    return ended


def catch_up() -> None:
    deadline = time.monotonic() + SWEEP_SECONDS
    for followed in Following.objects.filter(next_look_at__lte=timezone.now()).select_related("upstream"):
        source = Source(followed.upstream, 1, log.info)
        if source.seconds_to_wait() <= SWEEP_SECONDS:
            _read_feed(source, followed, deadline)

    # Only what is followed is the worker's to copy. What a single run left is for that command to resume.
    has_report = Q(reports=[]) | Q(reports__contains=[OuterRef("report")])
    is_followed = Exists(Following.objects.filter(has_report, upstream=OuterRef("upstream"), failures=0))
    due = SourceDate.objects.filter(is_followed, due_at__lte=timezone.now()).select_related("upstream")
    deadline, unwell = time.monotonic() + SWEEP_SECONDS, set()
    # Newest first: a backlog must not delay the prices of the moment.
    for date in due.order_by("-trade_date", "pk")[:DATES_A_SWEEP]:
        source = Source(date.upstream, 1, log.info)
        if time.monotonic() > deadline:
            return
        if date.upstream_id in unwell or source.seconds_to_wait() > SWEEP_SECONDS:
            continue
        result = copying.bring_up_to_date(source, date, lambda: time.monotonic() < deadline)
        if result.failure:
            _report(date.upstream, str(date), date.failures, result.failure)
        if isinstance(result.failure, Passing):
            unwell.add(date.upstream_id)


def _read_feed(source: Source, followed: Following, deadline: float) -> None:
    wanted = Wanted(followed.reports, followed.markets, followed.nodes, followed.since)
    # A command that asks for earlier dates meanwhile starts the feed again, and that must stand.
    mine = Following.objects.filter(pk=followed.pk, since=followed.since)
    wait = POLL_SECONDS.get()
    try:
        for page in source.pages(followed.after, followed.reports):
            if page.kept_up_to is not None:
                scanning.doubt_after(followed.upstream, page.kept_up_to)
                mine.update(after=page.kept_up_to)
            if page.entries:
                scanning.mark(followed.upstream, wanted, page.entries)
                mine.update(after=page.entries[-1].sequence)
            if page.has_more and time.monotonic() > deadline:
                wait = 0
                break
    except Failure as failure:
        failures = followed.failures + 1
        wait = max(wait, min(2 ** min(failures, 9), LONGEST_RETRY_SECONDS))
        mine.update(failures=failures, error=str(failure), next_look_at=timezone.now() + timedelta(seconds=wait))
        _report(followed.upstream, str(followed), failures, failure)
    else:
        mine.update(failures=0, error="", next_look_at=timezone.now() + timedelta(seconds=wait))


def _report(upstream: Upstream, subject: str, failures: int, failure: Exception) -> None:
    message = f"{subject} from {upstream}: {failure}"
    log.warning("The mirror will try again for %s", message)
    if failures >= FAILURES_BEFORE_ALERT:
        raise_alert(f"mirror of {upstream.pk} {calendar.today()}", f"The mirror cannot follow {upstream}", message)
