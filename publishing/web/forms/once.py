"""A double click or a reload acts once.

Django masks the CSRF token afresh for each page that it draws. So two requests with the same token, fields and files
are one filling-in of one form, and the second is answered with the result of the first.
"""

import hashlib
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any, TypeVar

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.urls import Resolver404, resolve
from django.utils import timezone
from django.utils.crypto import salted_hmac

from publishing.access.credentials import Handler, has_session
from publishing.support import locks
from publishing.web.models import SentForm

Response = TypeVar("Response", bound=HttpResponseBase)

REMEMBERED_FOR = timedelta(days=2)
TOKEN = "csrfmiddlewaretoken"
ALREADY_SENT = "That form was already sent, and was not acted on twice."


def acted(response: Response, result: str) -> Response:
    """Mark a page that is the answer to an act. A repeat of the request is sent to the address `result`."""
    response["Content-Location"] = result
    return response


def middleware(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or _reads_its_own_body(request):
            return get_response(request)
        return _once(request, get_response)

    return respond


def protect(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """For a view that checks its own CSRF token, which the middleware therefore leaves alone."""

    @wraps(view)
    def respond(request: HttpRequest, *arguments: Any) -> HttpResponseBase:
        return _once(request, lambda request: view(request, *arguments))

    return respond


def forget_old() -> None:
    SentForm.objects.filter(sent_at__lt=timezone.now() - REMEMBERED_FOR).delete()


def _reads_its_own_body(request: HttpRequest) -> bool:
    try:
        return getattr(resolve(request.path_info).func, "csrf_exempt", False)
    except Resolver404:
        return True


def _once(request: HttpRequest, view: Handler) -> HttpResponseBase:
    # A script may send the cookie's own, shorter value, which is the same every time.
    if not has_session(request) or len(request.POST.get(TOKEN, "")) != CSRF_TOKEN_LENGTH:
        return view(request)
    fingerprint = _fingerprint(request)
    # The second click waits here for the first.
    with locks.alone(f"form {fingerprint}", wait=True):
        if sent := SentForm.objects.filter(pk=fingerprint).first():
            messages.info(request, ALREADY_SENT)
            return HttpResponseRedirect(sent.result)
        response = view(request)
        result = response.get("Location") or response.get("Content-Location")
        # Another site's address, such as a sign-in provider's, serves only once.
        if result and result.startswith("/"):
            SentForm.objects.create(fingerprint=fingerprint, result=result, sent_at=timezone.now())
        return response


def _fingerprint(request: HttpRequest) -> str:
    """It is keyed, since the fields may hold a password or a price."""
    parts: list[object] = [request.user.pk, request.get_full_path(), sorted(request.POST.lists())]
    for name, files in request.FILES.lists():
        for file in files:
            content = hashlib.sha256()
            for chunk in file.chunks():
                content.update(chunk)
            file.seek(0)
            parts.append((name, file.name, content.hexdigest()))
    return salted_hmac(__name__, repr(parts), algorithm="sha256").hexdigest()
