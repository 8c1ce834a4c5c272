"""Telling a webhook's owner that it is paused."""

from django.utils import timezone
from urllib3.util import parse_url

from publishing.access import audit, mail
from publishing.declare.viewers import SYSTEM
from publishing.market import current
from publishing.timeline.alerts import raise_alert
from publishing.timeline.models import Webhook


def announce(hook: Webhook, error: str) -> None:
    """Call it before recording the pause, so that a crash repeats the news and never loses it."""
    # The rest of the URL may be a secret.
    host = parse_url(hook.url).host
    subject = f"Webhook {hook.pk} to {host} is paused"
    audit.about(SYSTEM, hook.user, "webhook paused", f"{hook.pk}: {host}")
    resume = f"/api/v1/webhooks/{hook.pk}/resume/"
    details = {"name": hook.user.username, "number": hook.pk, "host": host, "error": error, "after": hook.after}
    is_told = hook.user.email and mail.send_link(
        hook.user.email, f"[{current().name}] {subject}", "account/webhook_paused_email.txt", resume, **details
    )
    if not is_told:
        body = f"{error} Its owner, {hook.user.username}, could not be emailed. They resume it with POST {resume}."
        raise_alert(f"webhook {hook.pk} paused {timezone.now()}", subject, body)
