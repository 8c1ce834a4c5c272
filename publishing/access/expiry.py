"""Warning a token's owner before it expires."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import timezone

from publishing import calendar
from publishing.access import mail, tokens
from publishing.access.models import Token, is_service
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.timeline.alerts import raise_alert

WARNING_DAYS = Setting(
    "GRIDPOST_TOKEN_WARNING_DAYS", 14, "How long before a token expires to warn its owner. At most a third of its life."
)


def is_near(token: Token) -> bool:
    lead = timedelta(days=min(WARNING_DAYS.get(), tokens.length_in_days(token) / 3))
    return bool(token.expiry - lead <= timezone.now()) and not token.successor


def warn() -> None:
    """Each warning is recorded after it is sent, so a crash repeats one and never loses it."""
    horizon = timezone.now() + timedelta(days=WARNING_DAYS.get())
    with locks.alone("token warnings") as is_alone:
        due = tokens.in_date().filter(expiry__lte=horizon, warned_at=None, user__is_active=True)
        for token in filter(is_near, due if is_alone else []):
            _warn(token)
            Token.objects.filter(pk=token.pk).update(warned_at=timezone.now())


def _warn(token: Token) -> None:
    subject = f"The {token} of {token.user} expires at {calendar.iso(token.expiry)}"
    limit = tokens.renewable_until(token)
    facts = {
        "token": token,
        "expiry": calendar.iso(token.expiry),
        "limit": limit > token.expiry and calendar.iso(limit),
    }
    sent = [
        mail.send_link(address, subject, "account/token_expiring_email.txt", reverse("account"), **facts)
        for address in _addresses(token)
    ]
    if not any(sent):
        raise_alert(f"token {token.token_key} expiring", subject, "Nobody who looks after it could be emailed.")


def _addresses(token: Token) -> list[str]:
    """A program reads no mail, so the administrators of its entity are told too."""
    addresses = {token.user.email}
    if is_service(token.user):
        entities = tokens.grants_of(token).values("entity")
        administrators = User.objects.filter(is_active=True, grants__is_administrator=True, grants__entity__in=entities)
        addresses.update(administrators.values_list("email", flat=True))
    return sorted(addresses - {""})
