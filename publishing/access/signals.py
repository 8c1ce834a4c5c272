"""Sign-ins on the audit trail."""

from typing import Any

from django.contrib.auth.models import User
from django.contrib.auth.signals import user_logged_in, user_login_failed
from django.dispatch import receiver
from django.http import HttpRequest

from publishing.access import audit
from publishing.access.addresses import client_address
from publishing.access.viewers import viewer_for
from publishing.declare.viewers import Viewer


@receiver(user_logged_in)
def signed_in(request: HttpRequest, user: User, **_: Any) -> None:
    audit.about(viewer_for(user, client_address(request)), user, "signed in")


@receiver(user_login_failed)
def failed(request: HttpRequest | None, credentials: dict[str, Any], **_: Any) -> None:
    visitor = Viewer(address=client_address(request) if request else "")
    if user := User.objects.filter(username=credentials.get("username")).first():
        audit.about(visitor, user, audit.SIGN_IN_FAILED)
    else:
        # Not the name itself, which is often a password typed in the wrong box.
        audit.record(visitor, audit.SIGN_IN_FAILED, "no such account")
