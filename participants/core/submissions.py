"""The one way in for what an SC sends: receive, admit, check, store, audit."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

from django.db import transaction
from django.http import HttpRequest
from django.urls import Resolver404, resolve

from participants.core import bodies, limits, senders
from participants.core.bodies import Body
from participants.core.messages import Outcome
from participants.core.senders import Sender
from publishing.api.shapes import Strict, checked
from publishing.support.faults import Fault
from publishing.timeline import arrivals, rules


class Handler(Protocol):
    """It checks and stores one kind of item, by way of `process`."""

    def __call__(
        self, sender: Sender, items: Sequence[Any], arrived_at: datetime, /, *, dry_run: bool = False
    ) -> list[Outcome]: ...


@dataclass(frozen=True)
class Receipt:
    outcomes: list[Outcome]
    warnings: list[Fault]
    dry_run: bool


@dataclass(frozen=True)
class Route:
    """A body that holds a list of one kind of item."""

    shape: type[Strict]
    field: str
    """The field of the shape that has the list."""
    handle: Handler
    read_file: Callable[[Body, str], Sequence[Any]] | None = None
    """Makes the same items from a file, given the SC that sent it."""

    def take(self, request: HttpRequest, also: Collection[str] = ()) -> Receipt:
        return self.take_body(request, bodies.receive(request, also))

    def take_body(self, request: HttpRequest, body: Body) -> Receipt:
        with admitted(request, body.sc) as (sender, arrived_at):
            if self.read_file and not body.is_json:
                items = self.read_file(body, sender.sc)
            else:
                items = checked(self.shape, body.document)[self.field]
            limits.check(limits.SEND_ITEMS, len(items), self.field)
            outcomes = self.handle(sender, items, arrived_at, dry_run=body.dry_run)
        return Receipt(outcomes, body.warnings, body.dry_run)


def is_submission(method: str, path: str) -> bool:
    """The web server stamps these as they arrive. Closes wait for them, so no long upload or download may be one."""
    if method in ("GET", "HEAD", "OPTIONS"):
        return False
    try:
        return resolve(path).func.__module__.startswith("participants.")
    except Resolver404:
        return False


@contextmanager
def arriving(request: HttpRequest) -> Iterator[datetime]:
    """Give the time at which the request's last byte came, however long it then waited for a thread."""
    with arrivals.arriving(request.META.get(arrivals.STAMP)) as arrived_at:
        yield arrived_at


@contextmanager
def admitted(request: HttpRequest, sc: object) -> Iterator[tuple[Sender, datetime]]:
    """Give the sender and the time of arrival. No close runs until what is sent inside has been stored."""
    with arriving(request) as arrived_at:
        yield senders.admit(request, sc), arrived_at


def process(
    sender: Sender, work: Callable[[], list[Outcome]], *, action: str, checking: str, dry_run: bool
) -> list[Outcome]:
    """Check and store items, with their audit row, in one transaction.

    A dry run is rolled back. It is audited all the same, as `checking`, because its outcomes draw on private data.
    """
    with rules.read_once(), transaction.atomic():
        outcomes = work()
        if dry_run:
            transaction.set_rollback(True)
        else:
            sender.record(action, _summary(outcomes), rows=len(outcomes))
    if dry_run:
        sender.record(checking, _summary(outcomes), rows=len(outcomes))
    return outcomes


def _summary(outcomes: Sequence[Outcome]) -> str:
    statuses = Counter(outcome.status for outcome in outcomes)
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.items())
    ids: list[Any] = [outcome.id for outcome in outcomes if outcome.id]
    return f"{counts}; ids {min(ids)} to {max(ids)}" if ids else counts
