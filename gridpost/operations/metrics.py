"""Prometheus metrics. None names an owner, or counts anyone's private rows."""

import os
from collections.abc import Iterator
from datetime import timedelta

from django.db import Error
from django.db.models import Count, F, Max, Min
from django.utils import timezone
from prometheus_client import CollectorRegistry, Histogram, generate_latest, multiprocess
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridpost.operations.models import RefusalCount, Tick
from publishing.ledger import replica
from publishing.models import Draft, Origin
from publishing.timeline.models import Alert, Deadline

REQUEST_SECONDS = Histogram(
    "gridpost_request_seconds",
    "Time until a reply starts, on this web node.",
    ["route", "method", "status"],
    buckets=(0.005, 0.02, 0.1, 0.5, 2, 10, 60),
    registry=None,
)


class Installation(Collector):
    """Read from the database, so every web node reports the same."""

    def collect(self) -> Iterator[Metric]:
        try:
            found = list(_from_database())
        except Error:
            found = []
        yield GaugeMetricFamily("gridpost_database_up", "Whether this node reaches the database.", bool(found))
        yield from found


def _from_database() -> Iterator[Metric]:
    now = timezone.now()

    def gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
        family = GaugeMetricFamily(f"gridpost_{name}", meaning, labels=[label])
        for key, value in values.items():
            family.add_metric([key], value)
        return family

    ages = {tick.queue: (now - tick.at).total_seconds() for tick in Tick.objects.all()}
    yield gauge("queue_age_seconds", "Time since beat's tick last came through the queue.", "queue", ages)

    overdue = Deadline.objects.filter(status="overdue").values_list("obligation").annotate(Count("id"), Min("due"))
    yield gauge("overdue_deadlines", "Deadlines passed and not yet met.", "obligation", {o: n for o, n, _ in overdue})
    late = Deadline.objects.filter(status="late", due__gt=now - timedelta(days=1)).values_list("obligation")
    lateness = {
        name: worst.total_seconds() for name, worst in late.annotate(worst=Max(F("met_at") - F("due"))) if worst
    }
    lateness |= {name: max((now - due).total_seconds(), lateness.get(name, 0)) for name, _, due in overdue}
    yield gauge("lateness_seconds", "The worst lateness, still open or in the last day.", "obligation", lateness)

    first = Draft.objects.filter(status=Draft.Status.WAITING, release_at__lt=now).aggregate(at=Min("release_at"))["at"]
    delay = (now - (first or now)).total_seconds()
    yield GaugeMetricFamily("gridpost_release_delay_seconds", "How long the oldest due release has waited.", delay)
    waiting = Alert.objects.filter(delivered_at=None).count()
    yield GaugeMetricFamily("gridpost_undelivered_alerts", "Alerts still being retried.", waiting)

    refused = CounterMetricFamily("gridpost_refused_submissions", "Submissions refused.", labels=["origin"])
    for origin, count in (dict.fromkeys(Origin.values, 0) | dict(RefusalCount.objects.values_list())).items():
        refused.add_metric([origin], count)
    yield refused
    if replica.URL.get():
        yield from _of_replica()


def _of_replica() -> Iterator[Metric]:
    lag = replica.lag()
    yield GaugeMetricFamily("gridpost_replica_up", "Whether this node can use the replica.", lag is not None)
    if lag is not None:
        meaning = "The age of the oldest ledger entry that the replica lacks."
        yield GaugeMetricFamily("gridpost_replica_lag_seconds", meaning, lag.total_seconds())


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(Installation())
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REQUEST_SECONDS)
    return generate_latest(registry)
