from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from publishing.access.models import Invitation, Token
from publishing.support.sweeps import sweep


@sweep(every=3600)
def forget_expired_credentials() -> None:
    """Only tidying: each is refused from the moment it expires."""
    SessionStore.clear_expired()
    Token.objects.filter(expiry__lte=timezone.now()).delete()
    Invitation.objects.filter(expires_at__lte=timezone.now()).delete()
