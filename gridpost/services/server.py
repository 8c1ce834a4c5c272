"""Everything on one machine: database, web server, workers and beat."""

import errno
import http.client
import logging
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management.base import CommandError
from django.db import connections

from gridpost.services import database, roles
from gridpost.services.supervisor import Supervisor

log = logging.getLogger(__name__)


def require_free(host: str, port: int) -> None:
    """Waits a little, since the web processes of a killed server take a moment to notice."""
    deadline = time.monotonic() + 3
    while True:
        try:
            socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
            return
        except (OSError, OverflowError) as error:
            if time.monotonic() > deadline or getattr(error, "errno", None) != errno.EADDRINUSE:
                raise CommandError(f"Cannot listen on {host}:{port}: {error}. Choose another with --port.") from None
            time.sleep(0.2)


def serve(
    host: str,
    port: int,
    *,
    ready: Callable[[str], None],
    only: Sequence[str] = roles.NAMES,
    also: dict[str, list[str]] | None = None,
) -> None:
    """Runs until SIGTERM or Ctrl-C. `ready` is given the URL once it answers; `also` names further children."""
    if "web" in only:
        require_free(host, port)
    connections.close_all()
    if "beat" in only:
        _drop_stale_messages()
    postgres, announced = database.embedded(), "web" not in only
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)

    def each_round() -> None:
        nonlocal announced
        try:
            if postgres and postgres.revive():
                log.warning("PostgreSQL had stopped, and was restarted.")
        except ImproperlyConfigured:
            log.exception("PostgreSQL is down.")
        if not announced and _answers(reachable, port):
            announced = True
            ready(f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}/")

    with Supervisor() as supervisor:
        for role in dict.fromkeys(only):
            supervisor.start(role, roles.command(role, host, port))
        for name, command in (also or {}).items():
            supervisor.start(name, command)
        supervisor.run(each_round)


def _drop_stale_messages() -> None:
    """Messages only say "look now"; what is due is in PostgreSQL."""
    for message in (settings.HOME / "broker" / "messages").glob("*"):
        message.unlink(missing_ok=True)


def _answers(host: str, port: int) -> bool:
    connection = http.client.HTTPConnection(host, port, timeout=1)
    with suppress(OSError, http.client.HTTPException):
        try:
            connection.request("GET", "/healthz")
            return connection.getresponse().status < 500
        finally:
            connection.close()
    return False
