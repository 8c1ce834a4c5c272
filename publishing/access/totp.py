"""Codes from an authenticator app, checked by django-otp."""

import django_otp
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from publishing.access import audit
from publishing.declare.viewers import Viewer
from publishing.support.conf import Setting

REQUIRE_TOTP = Setting(
    "GRIDPOST_REQUIRE_TOTP", "nobody", "Who must use an authenticator app to sign in: nobody, operators or everyone."
)


def required_of() -> str:
    if (who := REQUIRE_TOTP.get()) not in ("nobody", "operators", "everyone"):
        raise ImproperlyConfigured(f"{REQUIRE_TOTP.name} must be nobody, operators or everyone, not {who!r}.")
    return who


def is_required(user: User) -> bool:
    if required_of() == "everyone" or (required_of() == "operators" and user.is_staff):
        return True
    return user.grants.filter(entity__requires_totp=True).exists()


def device_of(user: User) -> TOTPDevice | None:
    return TOTPDevice.objects.filter(user=user, confirmed=True).first()


def is_satisfied(request: HttpRequest, user: User) -> bool:
    """Asked on every request, so that adding, removing or requiring an app ends the sessions that predate it."""
    device, used = device_of(user), request.session.get(django_otp.DEVICE_ID_SESSION_KEY)
    return bool(used == device.persistent_id) if device else used is None and not is_required(user)


def offered(request: HttpRequest, user: User) -> TOTPDevice:
    """An unconfirmed device. Its key is this session's alone: whoever saw an earlier one gains nothing."""
    device = TOTPDevice.objects.filter(user=user, confirmed=False, pk=request.session.get("offered_device")).first()
    if device is None:
        TOTPDevice.objects.filter(user=user, confirmed=False).delete()
        device = TOTPDevice.objects.create(user=user, name="Authenticator app", confirmed=False)
        request.session["offered_device"] = device.pk
    return device


def accepts(device: TOTPDevice, code: str) -> bool:
    """Each code works once, and each wrong one doubles the wait before the next is looked at."""
    return django_otp.verify_token(device.user, device.persistent_id, code.replace(" ", "")) is not None


@transaction.atomic
def confirm(by: Viewer, device: TOTPDevice) -> None:
    TOTPDevice.objects.filter(user=device.user).exclude(pk=device.pk).delete()
    TOTPDevice.objects.filter(pk=device.pk).update(confirmed=True)
    audit.about(by, device.user, "TOTP added")


def remove(by: Viewer, user: User) -> None:
    if TOTPDevice.objects.filter(user=user).delete()[0]:
        audit.about(by, user, "TOTP removed")
