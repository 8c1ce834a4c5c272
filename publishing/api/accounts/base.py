"""Who is asking, and how the refusals of `publishing.access` become problems."""

from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.views import APIView

from publishing import gate
from publishing.access import credentials, tokens
from publishing.access.administration import Administrator
from publishing.access.models import Grant
from publishing.access.viewers import viewer_of
from publishing.support.faults import BadParameter, Refused


class AccountView(APIView):
    parser_classes = (JSONParser,)

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, PermissionDenied):
            exc = gate.Forbidden(str(exc))
        elif isinstance(exc, ValidationError) and hasattr(exc, "error_dict"):
            name, [message, *_] = next(iter(exc.message_dict.items()))
            exc = BadParameter(name, f"{name}: {message}")
        elif isinstance(exc, ValidationError):
            exc = Refused(" ".join(exc.messages))
        return super().handle_exception(exc)


def account(request: Request) -> User:
    if not isinstance(request.user, User):
        raise gate.NotSignedIn("This belongs to an account. Sign in, or send Authorization: Bearer TOKEN.")
    if not (credentials.token_of(request) or credentials.has_session(request._request)):
        raise gate.Forbidden("A client certificate only reads data. Sign in, or send a token.")
    return request.user


def grants(request: Request) -> dict[str, Grant]:
    """The grants that the request acts with, by KIND:CODE."""
    user, token = account(request), credentials.token_of(request)
    held = tokens.grants_of(token) if token else user.grants.all()
    return {str(grant.entity): grant for grant in held.select_related("entity").order_by("entity")}


def administrator(request: Request, key: str) -> Administrator:
    """Another entity is refused alike whether or not it exists."""
    grant = grants(request).get(key)
    if grant is None or not grant.is_administrator:
        raise gate.Forbidden("You are not an administrator of that entity. /api/v1/entities/ lists yours.")
    return Administrator(viewer_of(request), grant, credentials.token_of(request))
