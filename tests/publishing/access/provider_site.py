"""An OpenID provider made of Django OAuth Toolkit, which shares no code with Gridpost's client.

Run it with a port, a folder, the instant at which its clock stands (or nothing), and the client's redirect URIs. It
takes its issuer from the Host header, so `localhost` and `127.0.0.1` are two providers.
"""

import json
import sys
from datetime import datetime
from pathlib import Path

import django
import time_machine
from django.conf import settings
from jwcrypto import jwk

port, folder, instant, *callbacks = sys.argv[1:]
settings.configure(
    SECRET_KEY="for tests",
    ALLOWED_HOSTS=["localhost", "127.0.0.1"],
    ROOT_URLCONF=__name__,
    LOGIN_URL="/login/",
    SESSION_COOKIE_NAME="provider",
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": Path(folder, "provider.sqlite")}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "oauth2_provider"],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    OAUTH2_PROVIDER={
        "OIDC_ENABLED": True,
        "OIDC_RSA_PRIVATE_KEY": jwk.JWK.generate(kty="RSA", size=2048).export_to_pem(True, None).decode(),
        "SCOPES": dict.fromkeys(["openid", "profile", "email"], ""),
        "OAUTH2_VALIDATOR_CLASS": f"{__name__}.Validator",
        "PKCE_REQUIRED": True,
    },
)
django.setup()

from django.contrib import auth  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.core.servers.basehttp import run  # noqa: E402
from django.core.wsgi import get_wsgi_application  # noqa: E402
from django.http import HttpResponse, HttpResponseRedirect  # noqa: E402
from django.urls import include, path  # noqa: E402
from oauth2_provider.models import Application  # noqa: E402
from oauth2_provider.oauth2_validators import OAuth2Validator  # noqa: E402

PEOPLE = {}
"""Each subject's claims. `when_asked` are left out of the ID token, and `forged` spoils its signature."""


class Validator(OAuth2Validator):
    def get_id_token_dictionary(self, token, token_handler, request):
        claims, expiry = super().get_id_token_dictionary(token, token_handler, request)
        return claims | {"sub": request.user.username} | PEOPLE[request.user.username], expiry

    def finalize_id_token(self, id_token, token, token_handler, request):
        signed = super().finalize_id_token(id_token, token, token_handler, request)
        return signed[:-12] + "A" * 12 if PEOPLE[request.user.username].get("forged") else signed

    def get_userinfo_claims(self, request):
        return {"sub": request.user.username} | PEOPLE[request.user.username].get("when_asked", {})


def login(request):
    """It asks for no password, and believes whatever claims the form gives."""
    if request.method == "GET":
        return HttpResponse('<form method="post"><input name="subject"><input name="claims"><button>Sign in</button>')
    subject = request.POST["subject"]
    PEOPLE[subject] = json.loads(request.POST["claims"] or "{}")
    auth.login(request, auth.get_user_model().objects.get_or_create(username=subject)[0])
    return HttpResponseRedirect(request.GET["next"])


urlpatterns = [path("login/", login), path("o/", include("oauth2_provider.urls"))]

call_command("migrate", verbosity=0)
Application.objects.create(
    client_id="gridpost",
    client_secret="the-clients-secret",
    hash_client_secret=False,
    client_type="confidential",
    authorization_grant_type="authorization-code",
    algorithm="RS256",
    redirect_uris=" ".join(callbacks),
    skip_authorization=True,
)
if instant:
    time_machine.travel(datetime.fromisoformat(instant), tick=False).start()
run("127.0.0.1", int(port), get_wsgi_application(), threading=True, on_bind=lambda _: print("ready", flush=True))
