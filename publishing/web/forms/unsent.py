"""What was typed outlasts the sign-in. Such a form is shown to its sender again, and one click sends it.

Once a session has ended, only a cookie says whose the form was. It is kept for that account alone, so that the next
person to sign in at the same browser cannot read it.
"""

import secrets
from datetime import timedelta
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views import csrf
from django.views.decorators.http import require_safe

from publishing.access import credentials
from publishing.access.views.base import account_of, session_required
from publishing.web import wording
from publishing.web.forms import in_place, once
from publishing.web.models import UnsentForm
from publishing.web.pages import sign_in_page

COOKIE = "form_owner"
COOKIE_AGE = timedelta(days=30)
KEPT_FOR = timedelta(hours=1)
MOST_KEPT = 20
FORM_TYPES = ("application/x-www-form-urlencoded", "multipart/form-data")
KEPT = "Your sign-in has ended, so nothing was sent. What you typed is kept for an hour: sign in to send it."


def middleware(get_response: credentials.Handler) -> credentials.Handler:
    def respond(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if request.path_info.startswith("/api/"):
            return response
        if _asks_to_sign_in(response) and in_place.HEADER not in request.headers and _may_offer_again(request):
            return _keep(request, response)
        if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED and request.method == "GET":
            return _only_for_forms(request, response)
        if "CSRF_COOKIE_NEEDS_UPDATE" in request.META and credentials.has_session(request):
            _note_owner(request, response)
        return response

    return respond


@require_safe
@session_required
def unsent_page(request: HttpRequest, secret: str) -> HttpResponse:
    recent = UnsentForm.objects.filter(kept_at__gt=timezone.now() - KEPT_FOR)
    kept = recent.filter(pk=secret, account=account_of(request)).first()
    if kept is None:
        messages.warning(request, "That form is no longer kept here, or was another account's.")
        return redirect("home")
    # It is shown once, so that going back does not offer to send it a second time.
    kept.delete()
    return _review(request, kept.form, HTTPStatus.OK)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Signing in again, in any tab, changes the token that the open forms have."""
    # Only a browser's word that the form is this site's will do. Another site must not get its own form offered.
    if "Origin" in request.headers and _may_offer_again(request):
        return _review(request, _contents(request), HTTPStatus.FORBIDDEN)
    return csrf.csrf_failure(request, reason)


def forget_old() -> None:
    UnsentForm.objects.filter(kept_at__lt=timezone.now() - KEPT_FOR).delete()


def _asks_to_sign_in(response: HttpResponseBase) -> bool:
    # A form that has done its work, such as a password reset, leads to the sign-in page with no `next`.
    is_led_there = response.has_header("Location") and response["Location"].startswith(f"{reverse('login')}?next=")
    return is_led_there or response.status_code == HTTPStatus.UNAUTHORIZED


def _may_offer_again(request: HttpRequest) -> bool:
    """Whether this is one of the site's own forms, with no password in it."""
    if request.method != "POST" or request.content_type not in FORM_TYPES or credentials.sends_token(request):
        return False
    origin = request.headers.get("Origin")
    if origin is not None and origin not in (f"{scheme}://{request.get_host()}" for scheme in ("http", "https")):
        return False
    return not any("password" in name or "secret" in name for name in request.POST)


def _keep(request: HttpRequest, refusal: HttpResponseBase) -> HttpResponseBase:
    owner_id = request.get_signed_cookie(COOKIE, None, salt=COOKIE, max_age=COOKIE_AGE)
    owner = User.objects.filter(pk=owner_id, is_active=True).first() if owner_id else None
    is_redirect = refusal.status_code != HTTPStatus.UNAUTHORIZED
    if owner is None or UnsentForm.objects.filter(account=owner).count() >= MOST_KEPT:
        is_from_a_page = once.TOKEN in request.POST and not is_redirect
        return _review(request, _contents(request), HTTPStatus.UNAUTHORIZED) if is_from_a_page else refusal

    secret = secrets.token_urlsafe()
    UnsentForm.objects.create(secret=secret, account=owner, form=_contents(request), kept_at=timezone.now())
    following = reverse("unsent", args=[secret])
    if is_redirect:
        messages.warning(request, KEPT)
        return redirect_to_login(following)
    return sign_in_page(request, KEPT, following)


def _contents(request: HttpRequest) -> dict[str, Any]:
    fields = [
        (_storable(name), _storable(value))
        for name, values in request.POST.lists()
        for value in values
        if name != once.TOKEN
    ]
    files = [(_storable(name), [_storable(str(file)) for file in chosen]) for name, chosen in request.FILES.lists()]
    # A path that began with two slashes would be another site's address.
    return {"action": "/" + request.get_full_path().lstrip("/"), "fields": fields, "files": files}


def _storable(text: str) -> str:
    return text.replace("\x00", "")


def _review(request: HttpRequest, form: dict[str, Any], status: int) -> HttpResponse:
    typed = [(wording.heading(name), value) for name, value in form["fields"] if value and name != "confirmed"]
    response = render(request, "forms/unsent.html", {**form, "typed": typed}, status=status)
    if status == HTTPStatus.UNAUTHORIZED:
        response["WWW-Authenticate"] = "Bearer"
    return response


def _only_for_forms(request: HttpRequest, refusal: HttpResponseBase) -> HttpResponse:
    response = render(request, "forms/only_for_forms.html", status=refusal.status_code)
    response["Allow"] = refusal.get("Allow", "POST")
    return response


def _note_owner(request: HttpRequest, response: HttpResponseBase) -> None:
    owner_id = str(request.user.pk)
    # It is set again when half spent.
    if request.get_signed_cookie(COOKIE, None, salt=COOKIE, max_age=COOKIE_AGE / 2) != owner_id:
        response.set_signed_cookie(
            COOKIE,
            owner_id,
            salt=COOKIE,
            max_age=COOKIE_AGE,
            secure=settings.SESSION_COOKIE_SECURE,
            httponly=True,
            samesite="Lax",
        )
