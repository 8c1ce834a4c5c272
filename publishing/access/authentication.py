"""The API's view of `credentials`."""

from django.contrib.auth.models import User
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from publishing.access import credentials
from publishing.access.models import Token


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        if not credentials.sends_token(request):
            return None
        token = credentials.token_of(request)
        if token is None:
            raise AuthenticationFailed("The token is unknown, expired or revoked.")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BrowserAuthentication(SessionAuthentication):
    """A session or a client certificate. A browser sends either unasked, so its writes need the CSRF token."""

    def enforce_csrf(self, request: Request) -> None:
        # Browsers name their origin in every write, and a script with a certificate does not.
        if "Origin" in request.headers or credentials.has_session(request._request):
            # Django's own request, since DRF's would try to parse a file of rows as a form.
            super().enforce_csrf(request._request)  # type: ignore[arg-type]


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class BrowserScheme(OpenApiAuthenticationExtension):
    target_class = BrowserAuthentication
    name = "session"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "apiKey", "in": "cookie", "name": "sessionid"}
