from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from publishing.access import expiry, groups, trail
from publishing.access.models import Invitation, Token
from publishing.support.sweeps import sweep


@sweep(every=3600)
def forget_expired_credentials() -> None:
    """Only tidying: each is refused from the moment it expires."""
    SessionStore.clear_expired()
    Token.objects.filter(expiry__lte=timezone.now()).delete()
    Invitation.objects.filter(expires_at__lte=timezone.now()).delete()


@sweep(every=600)
def warn_of_expiring_tokens() -> None:
    expiry.warn()


@sweep(every=600)
def lapse_unconfirmed_groups() -> None:
    groups.lapse()


@sweep(every=3600)
def trim_audit_trail() -> None:
    trail.trim()
