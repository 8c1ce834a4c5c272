"""Opening a request and writing its history, whatever its kind."""

import logging
import secrets
from collections.abc import Callable, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from participants.messages import Message, Outcome
from participants.requests import evidence
from participants.requests.models import ChangeRequest, Event, Kind, Status
from participants.senders import Sender
from publishing import locks
from publishing.access import audit
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.faults import Refused
from publishing.viewers import Viewer

log = logging.getLogger(__name__)

PREFIXES = {Kind.MASTER_FILE: "MF", Kind.AUTOMATED: "RA", Kind.MANUAL: "RM", Kind.AUDIT: "AU", Kind.CLAIM: "CL"}
CODE_LETTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


class Rejected(Exception):
    """A rule stops a request, or a step of one. The SC may read the messages."""

    def __init__(self, *messages: Message) -> None:
        super().__init__(" ".join(map(str, messages)))
        self.messages = messages


def reject(rule: str, text: str) -> Rejected:
    return Rejected(Message(rule, text))


def lock(sc: str) -> None:
    """One SC's requests change one at a time, since each is judged against the others."""
    locks.take(f"change requests of {sc}")


def new(kind: Kind, status: Status, sc: str, now: datetime, **fields: object) -> ChangeRequest:
    code = f"{PREFIXES[kind]}-{''.join(secrets.choice(CODE_LETTERS) for _ in range(10))}"
    return ChangeRequest(code=code, kind=kind, status=status, sc=sc, submitted_at=now, clock_started_at=now, **fields)


def tell(request: ChangeRequest, messages: Sequence[Message]) -> None:
    request.messages = [*request.messages, *(message.as_json() for message in dict.fromkeys(messages))]


def save(request: ChangeRequest, by: Viewer, action: str, text: str = "", at: datetime | None = None) -> None:
    """Store the request as it now is, with a line in its history and one on the audit trail."""
    request.save()
    Event.objects.create(
        request=request,
        at=at or timezone.now(),
        actor="" if by.is_system else by.name,
        by_operator=by.is_operator,
        action=action,
        status=request.status,
        text=text,
    )
    detail = f"{request.code}: {request.status}"
    audit.record(by, f"request {action}", detail, owners=[owner_right(SC.kind, request.sc)])


def receive(
    sender: Sender,
    judge: Callable[[], ChangeRequest],
    files: Sequence[evidence.File] = (),
    *,
    dry_run: bool = False,
) -> Outcome:
    """Store the request that `judge` makes, with whatever it published. A rejection or a dry run leaves nothing."""
    try:
        with transaction.atomic():
            lock(sender.sc)
            request = judge()
            save(request, sender.viewer, "submit", request.explanation)
            evidence.attach(request, files)
            transaction.set_rollback(dry_run)
    except Rejected as rejection:
        if not dry_run:
            sender.record("request rejected", str(rejection))
        return Outcome(None, Status.REJECTED, rejection.messages)
    messages = [Message(**message) for message in request.messages]
    details = {"levels": request.levels} if request.levels else {}
    return Outcome(None if dry_run else request.code, request.status, messages, details)


def unpublishable(rule: str, refusal: Refused) -> Rejected:
    """The engine's refusals may name other SCs, so only the log has them."""
    log.error("A change request could not be published: %s", refusal)
    return reject(rule, "It could not be published. The operator's log has the cause.")
