from datetime import datetime, timedelta

from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST

from gridpost.operations import metrics
from gridpost.operations.models import Tick
from gridpost.services.sessions import Unsuitable
from publishing import calendar
from publishing.support.sweeps import RELEASES, WORK

STALE = timedelta(seconds=30)


@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """Asks nothing of other services: restarting a web node would not mend them."""
    return JsonResponse({"status": "ok"})


@never_cache
def readiness(request: HttpRequest) -> JsonResponse:
    why = {}
    try:
        ticks: dict[str, datetime] | None = dict(Tick.objects.values_list())
    except Error as error:
        ticks = None
        if isinstance(error, Unsuitable):
            why["detail"] = str(error)
    fresh = {queue for queue, at in (ticks or {}).items() if timezone.now() - at < STALE}
    checks = {"database": ticks is not None, "broker": _broker_answers(), "scheduler": fresh >= {RELEASES, WORK}}
    last = {queue: calendar.iso(at) for queue, at in (ticks or {}).items()}
    ready = all(checks.values())
    return JsonResponse({"ready": ready, **checks, "last_tick": last, **why}, status=200 if ready else 503)


def _broker_answers() -> bool:
    from gridpost.celery import app  # a web node has no other use for Celery

    try:
        with app.connection_for_write(connect_timeout=2) as broker:
            broker.ensure_connection(max_retries=0)
    except Exception:  # each transport has its own
        return False
    return True


@never_cache
def prometheus(request: HttpRequest) -> HttpResponse:
    return HttpResponse(metrics.exposition(), content_type=CONTENT_TYPE_LATEST)
