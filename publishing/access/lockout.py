"""How django-axes counts failed sign-ins, and what it says."""

from typing import Any

from axes.models import AccessAttempt
from axes.utils import reset
from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from publishing.access.addresses import client_address
from publishing.support.conf import Setting

FAILURES = Setting("GRIDPOST_LOCKOUT_FAILURES", 5, "Failed sign-ins that lock a name out at one address.")
SIEGE_ADDRESSES = 10


def address_of(request: HttpRequest) -> str | None:
    return client_address(request) or None


def failure_limit(request: HttpRequest, credentials: dict[str, Any] | None) -> int:
    """While a name is being guessed at from many addresses, each gets one try. Its owner's right password works."""
    recent = AccessAttempt.objects.filter(
        username=(credentials or {}).get("username"), attempt_time__gt=timezone.now() - settings.AXES_COOLOFF_TIME
    )
    failures = recent.aggregate(all=Sum("failures_since_start"))["all"] or 0
    return 1 if failures >= FAILURES.get() * SIEGE_ADDRESSES else FAILURES.get()


def locked_out(request: HttpRequest, *_: object) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    response = render(request, "registration/locked_out.html", {"minutes": seconds // 60}, status=429)
    response["Retry-After"] = str(seconds)
    return response


def unlock(user: User) -> None:
    reset(username=user.username)
