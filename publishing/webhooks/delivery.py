"""Each webhook follows the ledger in order, and sees of it what its account may see at that moment."""

import json
import random
import time
from datetime import timedelta
from http import HTTPStatus

from django.db.models import Exists, QuerySet
from django.utils import timezone
from rest_framework.utils.encoders import JSONEncoder

from publishing import gate, ledger
from publishing.access import audit
from publishing.access.viewers import viewer_for
from publishing.models import Publication
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.support.faults import BadParameter
from publishing.timeline.alerts import backoff
from publishing.timeline.models import Webhook
from publishing.webhooks import messages, pausing
from publishing.webhooks.addresses import Unreachable
from publishing.webhooks.sending import post

ATTEMPTS = Setting("GRIDPOST_WEBHOOK_ATTEMPTS", 82, "Failures in a row that pause a webhook; 82 take three days.")
MAX_SENDERS = 2
"""Sweeps that may deliver at once, so that slow receivers cannot take every worker thread."""
SECONDS_PER_WEBHOOK = 2
JITTER = 0.1
"""The share of a wait that is left to chance, so that webhooks which failed together do not retry together."""


def deliver() -> None:
    for sender in range(MAX_SENDERS):
        # Workers of earlier releases take the lock by this name.
        with locks.alone(f"webhook lane {sender}") as free:
            if free:
                return _deliver_due()
    return None


def _deliver_due() -> None:
    for number in list(_due().filter(after__lt=ledger.position()).order_by("failures").values_list("pk", flat=True)):
        with locks.alone(f"webhook {number}") as mine:
            stop_at = time.monotonic() + SECONDS_PER_WEBHOOK
            while mine and _deliver_next(number) and time.monotonic() < stop_at:
                pass


def _due() -> QuerySet[Webhook]:
    return Webhook.objects.filter(retry_at__lte=timezone.now(), user__is_active=True)


def _deliver_next(number: int) -> bool:
    """Progress is recorded after sending, so a crash repeats a message, under the same id, and never loses one."""
    hook = _due().filter(pk=number).select_related("user").first()
    if hook is None:
        return False
    viewer, position, stored = viewer_for(hook.user), ledger.position(), Webhook.objects.filter(pk=number)
    # Audited once it is delivered, not at every attempt.
    undelivered = gate.ledger_for(viewer).unaudited().filter(report__in=hook.reports, sequence__gt=hook.after)
    # A release that was withdrawn before it could be announced never is.
    withdrawal = ledger.UNDOINGS.filter(kind=Publication.Kind.WITHDRAWAL)
    undelivered = undelivered.filter(~Exists(withdrawal))
    publication = undelivered.with_reviews().select_related("submission", "target").order_by("sequence").first()
    if publication is None:
        stored.update(after=position)
        return False
    status, asked_wait = None, 0.0
    try:
        message = messages.compose(hook, viewer, publication)
        if message is None:
            stored.update(after=publication.sequence)
            return True
        message_id = f"msg_{number}_{publication.sequence}"
        status, asked_wait = post(hook.url, hook.secret, message_id, json.dumps(message, cls=JSONEncoder))
        error = "" if 200 <= status < 300 else f"The receiver answered {status}."
    except Unreachable as failure:
        error = str(failure)
    except (BadParameter, gate.Forbidden) as failure:
        error = f"The filters can no longer be applied. {failure}"
    if not error:
        audit.ledger(viewer, [publication])
        stored.update(after=publication.sequence, failures=0, last_error="")
        return True
    failures = hook.failures + 1
    if status == HTTPStatus.GONE or failures >= ATTEMPTS.get():
        pausing.announce(hook, error)
        retry_at = None
    else:
        retry_at = timezone.now() + _wait(failures, timedelta(seconds=asked_wait))
    stored.update(failures=failures, last_error=error, retry_at=retry_at)
    return False


def _wait(failures: int, asked: timedelta) -> timedelta:
    """Never less than the receiver asked for."""
    jitter = JITTER * random.random()
    return max(backoff(failures) * (1 - jitter), asked * (1 + jitter))
