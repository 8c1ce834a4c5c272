"""Opening a request and writing its history, whatever its kind."""

import logging
import secrets
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from participants.core import submissions
from participants.core.messages import Message, Outcome, Rejected
from participants.core.senders import Sender
from participants.requests import evidence
from participants.requests.models import ChangeRequest, Event
from participants.requests.statuses import Kind, Status
from publishing.access import audit
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import Viewer
from publishing.support import locks
from publishing.support.faults import Refused

log = logging.getLogger(__name__)

PREFIXES = {
    Kind.MASTER_FILE: "MF",
    Kind.AUTOMATED: "RA",
    Kind.MANUAL: "RM",
    Kind.AUDIT: "AU",
    Kind.CLAIM: "CL",
    Kind.OVERRIDE: "OV",
}
CODE_LETTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


def reject(rule: str, text: str) -> Rejected:
    return Rejected(Message(rule, text))


def repeat_of(first: ChangeRequest, rule: str) -> Rejected:
    return reject(rule, f"Request {first} already asks for this, and is {Status(first.status).label.lower()}.")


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
    _store(request, by, action, text, at or timezone.now())
    audit.record(
        by, f"request {action}", f"{request.code}: {request.status}", owners=[owner_right(SC.kind, request.sc)]
    )


def _store(request: ChangeRequest, by: Viewer, action: str, text: str, at: datetime) -> None:
    request.save()
    Event.objects.create(
        request=request,
        at=at,
        actor="" if by.is_system else by.name,
        by_operator=by.is_operator,
        action=action,
        status=request.status,
        text=text,
    )


def receive(
    sender: Sender,
    judge: Callable[[], ChangeRequest],
    files: Sequence[evidence.File] = (),
    *,
    dry_run: bool = False,
    more: Callable[[ChangeRequest], Mapping[str, object]] = lambda _: {},
) -> Outcome:
    """Store the request that `judge` makes, with whatever it published. A rejection or a dry run leaves nothing.

    `more` gives what else the reply says of it.
    """

    def work() -> list[Outcome]:
        try:
            with transaction.atomic():
                lock(sender.sc)
                request = judge()
                _store(request, sender.viewer, "submit", request.explanation, timezone.now())
                evidence.attach(request, files)
        except Rejected as rejection:
            return [Outcome(None, Status.REJECTED, rejection.messages)]
        messages = [Message(**message) for message in request.messages]
        details = {"levels": request.levels} if request.levels else {}
        return [Outcome(None if dry_run else request.code, request.status, messages, {**details, **more(request)})]

    [outcome] = submissions.process(sender, work, action="request submit", checking="request checked", dry_run=dry_run)
    return outcome


def unpublishable(rule: str, refusal: Refused) -> Rejected:
    """The engine's refusals may name other SCs, so only the log has them."""
    log.error("A change request could not be published: %s", refusal)
    return reject(rule, "It could not be published. The operator's log has the cause.")
