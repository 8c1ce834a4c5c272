"""Around every request: its id, its time, its log line, and 503 while the database is away."""

import logging
import re
import select
import sys
import time
import uuid
from collections.abc import Callable
from typing import Any

from django.core.signals import got_request_exception
from django.db import InterfaceError, OperationalError, connection
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponseBase

from gridpost.operations import limits, logs, metrics
from gridpost.services.sessions import Unsuitable
from publishing.access.addresses import client_address, from_trusted_proxy
from publishing.api.problems import problem
from publishing.support import locks
from publishing.support.faults import FULL_DISK, is_full_disk

log = logging.getLogger(__name__)
DATABASE_AWAY = "The database is away or too busy. Try again shortly."
METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


@receiver(got_request_exception)
def remember_failure(request: HttpRequest | None, **_: Any) -> None:
    """Django has made a 500 of it by the time outer middleware sees it."""
    if request is not None:
        request.META["gridpost.failure"] = sys.exception()


def middleware(get_response: Callable[[HttpRequest], HttpResponseBase]) -> Callable[[HttpRequest], HttpResponseBase]:
    def around(request: HttpRequest) -> HttpResponseBase:
        started, given_id = time.perf_counter(), request.META.get("HTTP_X_REQUEST_ID", "")
        if not from_trusted_proxy(request):
            request.META.pop("HTTP_X_FORWARDED_PROTO", None)
            given_id = ""
        logs.request_id.set(given_id if re.fullmatch(r"[\w-]{8,64}", given_id, re.ASCII) else uuid.uuid4().hex)
        if request.path_info in limits.UNLIMITED:
            # A probe calls by address. These replies hold no link, so the host does not matter to them.
            request.META["HTTP_HOST"] = "localhost"
        _skip_needless_ping()
        response = get_response(request)
        failure = request.META.get("gridpost.failure")
        if locks.is_failed_wait(failure):
            response = problem(503, locks.BUSY, code="busy")
            response["Retry-After"] = "5"
        elif isinstance(failure, OperationalError | InterfaceError):
            why = str(failure) if isinstance(failure, Unsuitable) else DATABASE_AWAY
            response = problem(503, why, code="database_unavailable")
            response["Retry-After"] = "5"
        elif is_full_disk(failure):
            response = problem(503, FULL_DISK, code="disk_full")
            response["Retry-After"] = "60"
        response["X-Request-ID"] = logs.request_id.get()
        _record(request, response, time.perf_counter() - started, failure)
        return response

    return around


def _skip_needless_ping() -> None:
    """Django pings a kept connection in every request. One that the server has dropped has something to read."""
    raw = connection.connection
    if raw is not None and not raw.closed:
        poll = select.poll()
        poll.register(raw.fileno(), select.POLLIN)
        connection.health_check_done = not poll.poll(0)


def _record(request: HttpRequest, response: HttpResponseBase, seconds: float, failure: BaseException | None) -> None:
    """Names the route and never the path or query, which may hold a secret link or a private name."""
    route = (request.resolver_match.view_name if request.resolver_match else None) or "other"
    method = request.method if request.method in METHODS else "other"
    metrics.REQUEST_SECONDS.labels(route, method, response.status_code).observe(seconds)
    level = logging.ERROR if failure else logging.INFO
    if log.isEnabledFor(level):
        fields = {"route": route, "method": method, "status": response.status_code, "seconds": round(seconds, 4)}
        traceback = failure if response.status_code == 500 else None
        message = f"{type(failure).__name__}: {failure}" if failure else "request"
        log.log(
            level, "%s", message, exc_info=traceback, extra={"fields": fields | {"address": client_address(request)}}
        )
