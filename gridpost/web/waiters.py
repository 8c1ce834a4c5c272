"""Requests with `wait=` that have nothing new yet. They are held on the event loop, with no thread or connection.

Say that 1,000 programs wait for the next real-time prices, and 200 SCs for their own awards. The 1,000 ask the same
question, so they are one `Group`. When prices are released, Django is asked once, as the first of them. The others'
tokens are checked, and all get that answer. The SCs are not disturbed, since the entry cannot concern them.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Hashable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from io import BytesIO
from typing import Any

from django.db import close_old_connections

from gridpost.web.backlog import MAX_MEMORY_BYTES
from gridpost.web.heads import Environ
from gridpost.web.listener import Listener
from gridpost.web.threads import Threads
from publishing.access.credentials import EXPIRY_HEADER
from publishing.api import waiting
from publishing.api.waiting import Ticket
from publishing.ledger.news import Interest, News

log = logging.getLogger(__name__)

# Each kind of waiter gets one thread in so many, so a release that wakes them all leaves the rest to other requests.
THREADS_TO_ONE = 4
MAX_SHARED_BYTES = 32 << 20
KEPT_NEWS = 64
OWN_HEADERS = ("X-Request-ID", EXPIRY_HEADER)
Headers = list[tuple[str, str]]


@dataclass
class Answer:
    """A whole reply of Django's, which can be sent any number of times."""

    status: int = 0
    headers: Headers = field(default_factory=list)
    blocks: list[bytes] = field(default_factory=list)
    ticket: Ticket | None = None
    is_whole: bool = False

    def fill(self, wsgi: Any, environ: Environ, most_bytes: int) -> None:
        size = 0
        with closing(wsgi(environ, self._start)) as chunks:
            self.ticket = environ.get(waiting.TICKET)
            for chunk in () if environ["REQUEST_METHOD"] == "HEAD" else chunks:
                size += len(chunk)
                if size > most_bytes:
                    return
                self.blocks.append(chunk)
        self.is_whole = True

    def _start(self, status: str, headers: Headers) -> None:
        self.status = int(status[:3])
        self.headers = headers


@dataclass(eq=False)
class Waiter:
    environ: Environ
    """The request, ready to be put to Django again. Django is given only copies of it."""
    ticket: Ticket
    first_headers: Headers
    outcome: asyncio.Future[Answer | None]
    is_out_of_time: bool = False

    def give(self, answer: Answer | None) -> None:
        if answer:
            common = [(name, value) for name, value in answer.headers if name not in (*OWN_HEADERS, "Set-Cookie")]
            own = [(name, value) for name, value in self.first_headers if name in OWN_HEADERS]
            answer = replace(answer, headers=common + own)
        if not self.outcome.done():
            self.outcome.set_result(answer)


@dataclass
class Group:
    """The waiters that ask one question."""

    question: Hashable
    interest: Interest
    reads_rows: bool
    waiters: set[Waiter] = field(default_factory=set)
    is_due: bool = False
    asking: asyncio.Task[None] | None = None


class Waiters:
    """Those of one web process. All but `close` runs on the event loop."""

    def __init__(self, wsgi: Any, threads: Threads) -> None:
        self.wsgi = wsgi
        self.threads = threads
        self.count = 0
        self._groups: dict[Hashable, Group] = {}
        # Those who wait for rows have a queue of their own, so that the feed is never behind them.
        self._row_turns = asyncio.Semaphore(max(threads.count // THREADS_TO_ONE, 1))
        self._feed_turns = asyncio.Semaphore(max(threads.count // THREADS_TO_ONE, 1))
        self._listener: Listener | None = None
        self._recent: deque[News] = deque(maxlen=KEPT_NEWS)
        self._listening_since = 0

    async def hold(
        self, environ: Environ, ticket: Ticket, first_headers: Headers, deadline: float, leaving: asyncio.Future[None]
    ) -> Answer | None:
        """Return the answer to send. None means that the caller must ask Django by itself."""
        loop = asyncio.get_running_loop()
        self._start_listening(loop)
        waiter = Waiter(environ, ticket, first_headers, loop.create_future())
        group = self._groups.setdefault(ticket.question, Group(ticket.question, ticket.interest, ticket.reads_rows))
        group.waiters.add(waiter)
        self.count += 1
        try:
            if self._has_missed_news(ticket):
                self._wake(group)
            ends: list[asyncio.Future[Any]] = [waiter.outcome, leaving]
            await asyncio.wait(ends, timeout=deadline - loop.time(), return_when=asyncio.FIRST_COMPLETED)
            if not waiter.outcome.done():
                waiter.is_out_of_time = True
                self._wake(group)
            return await waiter.outcome
        finally:
            self.count -= 1
            group.waiters.discard(waiter)
            if not group.waiters:
                del self._groups[group.question]

    def close(self) -> None:
        if self._listener:
            self._listener.stop()

    def _start_listening(self, loop: asyncio.AbstractEventLoop) -> None:
        if self._listener is None:
            self._listener = Listener(
                on_start=lambda position: loop.call_soon_threadsafe(self._start_afresh, position),
                on_news=lambda news: loop.call_soon_threadsafe(self._hear, news),
            )
            self._listener.start()

    def _start_afresh(self, position: int) -> None:
        """Anything may have happened while nobody listened, even a restore."""
        self._recent.clear()
        self._listening_since = position
        for group in self._groups.values():
            self._wake(group)

    def _hear(self, news: News) -> None:
        self._recent.append(news)
        concerned = [group for group in self._groups.values() if news.concerns(group.interest)]
        for group in sorted(concerned, key=lambda group: -len(group.waiters)):
            self._wake(group)

    def _has_missed_news(self, ticket: Ticket) -> bool:
        """An entry may have been heard of while Django was making the empty answer."""
        known_since = self._recent[0].after if self._recent else self._listening_since
        later = (news for news in self._recent if news.position > ticket.position)
        return ticket.position < known_since or any(news.concerns(ticket.interest) for news in later)

    def _wake(self, group: Group) -> None:
        group.is_due = True
        if group.asking is None or group.asking.done():
            group.asking = asyncio.create_task(self._answer_while_due(group))

    async def _answer_while_due(self, group: Group) -> None:
        while group.is_due:
            async with self._row_turns if group.reads_rows else self._feed_turns:
                group.is_due = False
                waiters = [waiter for waiter in group.waiters if not waiter.outcome.done()]
                try:
                    if waiters:
                        await self._answer(group, waiters)
                except asyncio.CancelledError:
                    raise
                except BaseException as error:  # Polars reports a panic as one
                    _send_to_django(waiters)
                    log.warning("Waiting requests could not share an answer: %s", error)

    async def _answer(self, group: Group, waiters: list[Waiter]) -> None:
        leader, answer = waiters[0], Answer()
        most_bytes = min(len(waiters) * MAX_MEMORY_BYTES, MAX_SHARED_BYTES)
        environ = {**leader.environ, "wsgi.input": BytesIO()}
        await self.threads.start(partial(answer.fill, self.wsgi, environ, most_bytes), is_urgent=False)
        if not answer.is_whole or answer.status >= 500:
            _send_to_django(waiters)
            return
        if answer.ticket is None or answer.ticket.question != group.question:
            # The leader's rights have changed, so its answer is not the group's.
            _send_to_django([waiter for waiter in waiters if waiter.ticket.caller == leader.ticket.caller])
            group.is_due = True
            return

        ready = [waiter for waiter in waiters if answer.ticket.has_news or waiter.is_out_of_time]
        others = {waiter.ticket.caller: waiter.ticket for waiter in ready}
        others.pop(leader.ticket.caller, None)
        admitted = {leader.ticket.caller}
        if others:
            await self.threads.start(partial(_admit, list(others.values()), admitted), is_urgent=False)
        for waiter in ready:
            waiter.give(answer if waiter.ticket.caller in admitted else None)


def _send_to_django(waiters: list[Waiter]) -> None:
    for waiter in waiters:
        waiter.give(None)


def _admit(tickets: list[Ticket], admitted: set[Hashable]) -> None:
    """Runs on one of Django's threads, and outside any request."""
    try:
        admitted.update(ticket.caller for ticket in waiting.unchanged(tickets))
    finally:
        close_old_connections()
