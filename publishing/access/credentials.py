"""What a request proves: a bearer token, a session, or a client certificate.

`request.user` is the session's account or else the certificate's. A token reaches data through `viewer_of` and the
API alone, so that it cannot open the pages that make tokens.
"""

from collections.abc import Callable
from typing import cast

from django.contrib import auth
from django.contrib.auth.models import AnonymousUser, User
from django.http import HttpRequest, HttpResponseBase
from django.utils.functional import SimpleLazyObject

from publishing import calendar
from publishing.access import certificates, providers, tokens, totp
from publishing.access.models import Token

Handler = Callable[[HttpRequest], HttpResponseBase]
# DRF's request shares META with the Django request that it wraps.
CHECKED_TOKEN = "gridpost.token"
REJECTED = "gridpost.rejected"
EXPIRY_HEADER = "Gridpost-Token-Expires"


def credentials_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        request.user = cast(User, SimpleLazyObject(lambda: _user_of(request)))
        response = get_response(request)
        if token := request.META.get(CHECKED_TOKEN):
            response[EXPIRY_HEADER] = calendar.iso(token.expiry)
        return response

    return middleware


def sends_token(request: HttpRequest) -> bool:
    return request.headers.get("Authorization", "").lower().split()[:1] == ["bearer"]


def token_of(request: HttpRequest) -> Token | None:
    if CHECKED_TOKEN not in request.META and sends_token(request):
        token = tokens.check(request.headers["Authorization"].strip()[len("bearer") :].strip())
        request.META[CHECKED_TOKEN] = token
        if token is None:
            request.META[REJECTED] = "a token that is unknown, expired or revoked"
    return request.META.get(CHECKED_TOKEN)


def has_session(request: HttpRequest) -> bool:
    """Signed in by password or through a provider, and by code where one is needed."""
    return request.user.is_authenticated and request.session.get(auth.SESSION_KEY) == str(request.user.pk)


def _user_of(request: HttpRequest) -> User | AnonymousUser:
    user = auth.get_user(request)
    if isinstance(user, User):
        if totp.is_satisfied(request, user) and providers.is_satisfied(request, user):
            return user
        request.session.flush()
    if fingerprint := certificates.presented(request):
        holder = User.objects.filter(certificates__fingerprint=fingerprint, is_active=True).first()
        if holder:
            return holder
        request.META[REJECTED] = f"certificate {fingerprint}, which no active account holds"
    return AnonymousUser()
