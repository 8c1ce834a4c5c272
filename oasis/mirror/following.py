"""Keeping up with an OASIS server, a few requests to each sweep."""

import logging
import time
from collections.abc import Sequence
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from oasis.mirror import plan
from oasis.mirror.client import PAUSE
from oasis.mirror.copying import Copier, FoundGridpost, Result
from oasis.mirror.feeds import Feed, feeds_of
from oasis.mirror.ledgers import following as by_ledger
from oasis.mirror.ledgers.scanning import Wanted
from oasis.mirror.plan import ALL_NODES, Request
from oasis.mirror.schedule import Schedule
from oasis.models import Subscription, Upstream
from publishing import calendar, intake
from publishing.declare.catalogue import REPORTS
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.support.fields import Span
from publishing.timeline.alerts import raise_alert
from publishing.timeline.times import periods

HORIZON = timedelta(days=9)
"""Nothing is due further ahead than the seven-day forecasts."""
IDLE = timedelta(seconds=10)
SWEEP_SECONDS = 5
FAILURES_BEFORE_ALERT = 5
log = logging.getLogger(__name__)


def subscribe(upstream: Upstream, feed: Feed, nodes: Sequence[str], since: date, column_map: str = "") -> None:
    with transaction.atomic():
        locks.take("subscribe")
        subscription, _ = upstream.subscriptions.get_or_create(
            report=feed.report.slug,
            market=feed.market,
            nodes=sorted(nodes),
            defaults={"since": since, "next_look_at": timezone.now()},
        )
        Subscription.objects.filter(pk=subscription.pk, since__gt=since).update(since=since)
        Subscription.objects.filter(pk=subscription.pk).update(column_map=column_map)


def due(upstream: Upstream, feed: Feed, nodes: Sequence[str], since: date) -> list[Request]:
    return plan.requests(upstream, feed, nodes, _open_span(since), Schedule(feed, timezone.now()).is_due)


def catch_up() -> None:
    """Leaves the pause between requests to a later sweep, so that the worker is free for other work."""
    deadline = time.monotonic() + SWEEP_SECONDS
    waiting = Subscription.objects.filter(next_look_at__lte=timezone.now()).select_related("upstream")
    for subscription in waiting.order_by("next_look_at", "pk"):
        copier = Copier(subscription.upstream, attempts=1)
        if time.monotonic() < deadline and not copier.client.seconds_to_wait():
            try:
                _follow(subscription, copier, deadline)
            except FoundGridpost:
                _hand_over(subscription)


def _hand_over(subscription: Subscription) -> None:
    """Follow a Gridpost's ledger from here on, in the place of asking again and again."""
    upstream = subscription.upstream
    Upstream.objects.filter(pk=upstream.pk, pause=PAUSE.get()).update(pause=0)
    markets = [subscription.market] if subscription.market else []
    by_ledger.follow(upstream, Wanted([subscription.report], markets, subscription.nodes, subscription.since))


def _follow(subscription: Subscription, copier: Copier, deadline: float) -> None:
    # To the back of the queue first, so that one which crashes the worker holds up no other.
    mine = Subscription.objects.filter(pk=subscription.pk)
    mine.update(next_look_at=timezone.now() + IDLE)
    report = REPORTS.get(subscription.report)
    feeds = feeds_of(report, by_node=bool(subscription.nodes)) if report else []
    if (feed := next((feed for feed in feeds if feed.market == subscription.market), None)) is None:
        raise_alert(f"mirror {subscription.pk}", f"The mirror cannot follow {subscription}", "It is no longer served.")
        return
    try:
        if subscription.column_map:
            copier.column_map = intake.parse_map(subscription.column_map, "the mirror's map", report)
    except Refused as refusal:
        raise_alert(f"mirror {subscription.pk}", f"The mirror cannot follow {subscription}", str(refusal))
        return
    # Newest first: a backlog must not delay the prices of the moment.
    for n, request in enumerate(reversed(due(subscription.upstream, feed, subscription.nodes, subscription.since))):
        if n and (time.monotonic() > deadline or copier.client.seconds_to_wait()):
            mine.update(next_look_at=timezone.now())
            return
        for result in copier.copy(request):
            _report_failure(subscription, result)
    mine.filter(since=subscription.since).update(since=_first_open_date(subscription, feed))


def _report_failure(subscription: Subscription, result: Result) -> None:
    if not result.failure:
        return
    message = f"{result.request} from {subscription.upstream}: {result.failure}"
    log.warning("The mirror will try again for %s", message)
    if max(period.failures for period in result.periods) >= FAILURES_BEFORE_ALERT:
        raise_alert(f"mirror {subscription.pk} {calendar.today()}", f"The mirror cannot fetch {subscription}", message)


def _open_span(since: date) -> Span:
    return calendar.at(since), calendar.at(calendar.today() + HORIZON)


def _first_open_date(subscription: Subscription, feed: Feed) -> date:
    span, schedule = _open_span(subscription.since), Schedule(feed, timezone.now())
    known = plan.known(subscription.upstream, feed, subscription.nodes, span)
    for period in periods(*span, feed.period):
        if not all(schedule.is_final(period, known.get((node, period))) for node in subscription.nodes or [ALL_NODES]):
            return max(calendar.trade_date(period[0]), subscription.since)
    return subscription.since
