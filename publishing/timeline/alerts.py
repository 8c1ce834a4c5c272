"""Alerts for operators: logged when raised, and emailed until that succeeds."""

import logging
from collections.abc import Sequence
from datetime import timedelta

from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db import transaction
from django.utils import timezone

from publishing.market import current
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.timeline.models import Alert

log = logging.getLogger(__name__)
RECIPIENTS = Setting[tuple[str, ...]](
    "GRIDPOST_ALERT_EMAILS", (), "Who is emailed alerts. If empty, every operator whose account has an address."
)
MAX_EMAILS = 10
"""More alerts than this at once, as after downtime, share an email."""
DIGEST_ALERTS = 500


def raise_alert(key: str, subject: str, body: str) -> bool:
    """Alert once for each key, however often it is called. True the first time."""
    now = timezone.now()
    subject, body = " ".join(_storable(subject).split()), _storable(body)
    _, is_new = Alert.objects.get_or_create(
        key=_storable(key), defaults={"subject": subject, "body": body, "raised_at": now, "retry_at": now}
    )
    if is_new:
        log.warning("Alert: %s. %s", subject, " ".join(body.split()))
    return is_new


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\x00", "?")


def backoff(failures: int) -> timedelta:
    """Five seconds, doubling up to an hour."""
    return timedelta(seconds=min(5 * 2 ** min(failures - 1, 10), 3600))


def deliver() -> None:
    """Delivery is recorded after sending, so a crash between the two repeats an email and never loses one."""
    with locks.alone("alerts") as first:
        if not first:
            return
        pending = list(Alert.objects.filter(retry_at__lte=timezone.now()).order_by("pk")[:DIGEST_ALERTS])
        for alerts in [pending] if len(pending) > MAX_EMAILS else [[alert] for alert in pending]:
            _send(alerts)


def _send(alerts: Sequence[Alert]) -> None:
    operators = User.objects.filter(is_staff=True, is_active=True).exclude(email="").values_list("email", flat=True)
    subject = alerts[0].subject if len(alerts) == 1 else f"{len(alerts)} alerts"
    body = "\n\n".join(f"{alert.subject}\n{alert.body}" for alert in alerts)
    error = ""
    try:
        # With nobody to write to, Django sends nothing and the log is the delivery.
        EmailMessage(f"[{current().name}] {subject}", body, to=RECIPIENTS.get() or list(operators)).send()
    except (OSError, ValueError) as failure:
        error = repr(failure)
        log.error("Could not email %r, and will try again: %s", subject, error)
    now = timezone.now()
    for alert in alerts:
        alert.attempts, alert.last_error = alert.attempts + 1, error
        alert.delivered_at, alert.retry_at = (None, now + backoff(alert.attempts)) if error else (now, None)
    with transaction.atomic():
        Alert.objects.bulk_update(alerts, ["attempts", "last_error", "delivered_at", "retry_at"])
