"""Celery's work: idempotent sweeps over what PostgreSQL says is due."""

import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from celery import shared_task
from django.db import InterfaceError, OperationalError, close_old_connections

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[[], object])

RELEASES = "releases"
WORK = "work"
SCHEDULE: dict[str, dict[str, Any]] = {}


def sweep(*, every: float, queue: str = WORK, name: str = "", threads: int = 1) -> Callable[[Function], Function]:
    """Have beat send a function every so many seconds. The function stays callable as it is.

    A task is named for its module and function. One that moves keeps its `name`, since messages may be waiting.
    A worker runs it on at most so many `threads` at once.
    """

    def declare(function: Function) -> Function:
        task = name or f"{function.__module__}.{function.__name__}"

        running = threading.Semaphore(threads)

        def run() -> None:
            # A slow sweep must not pile up on every thread. The next message will find what this one would have.
            if not running.acquire(blocking=False):
                return
            try:
                close_old_connections()
                function()
            except (OperationalError, InterfaceError) as error:
                log.warning("%s could not use the database: %s", task, error)
            finally:
                running.release()

        shared_task(name=task, ignore_result=True)(run)
        # A message that waited this long has a newer one behind it.
        SCHEDULE[task] = {"task": task, "schedule": every, "options": {"queue": queue, "expires": max(every * 2, 5)}}
        return function

    return declare
