"""The threads that run Django. Each keeps one database connection."""

import asyncio
import itertools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import PriorityQueue


class Threads:
    """Urgent work is done first: a close may be waiting for it, and a queue of reads can be minutes long."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count, "django")
        self._waiting: PriorityQueue[tuple[int, int, Callable[[], None], Future[None]]] = PriorityQueue()
        self._turns = itertools.count()

    def start(self, work: Callable[[], None], *, is_urgent: bool) -> asyncio.Future[None]:
        outcome: Future[None] = Future()
        self._waiting.put((0 if is_urgent else 1, next(self._turns), work, outcome))
        self._pool.submit(self._do_next)
        return asyncio.wrap_future(outcome)

    def _do_next(self) -> None:
        _, _, work, outcome = self._waiting.get_nowait()
        if not outcome.set_running_or_notify_cancel():
            return
        try:
            work()
        except BaseException as error:  # Polars reports a panic as one
            outcome.set_exception(error)
        else:
            outcome.set_result(None)
