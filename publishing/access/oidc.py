"""OpenID Connect's code flow, with state, nonce and PKCE. Authlib does the checking."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import requests
from authlib.common.errors import AuthlibBaseError
from django.http import HttpRequest

from publishing.access import providers
from publishing.access.models import Provider

TIMEOUT_SECONDS = 10
ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
MAX_SUBJECT = 255

log = logging.getLogger(__name__)


class Unreachable(Exception):
    """The provider is down, or does not answer as one."""


class Rejected(Exception):
    """The provider refused the person, or its answer did not pass a check."""


class Person(NamedTuple):
    """What the provider vouches for."""

    subject: str
    name: str
    email: str
    groups: list[str]


def begin(request: HttpRequest, provider: Provider, callback: str, *, afresh: bool = False) -> tuple[str, str]:
    """Return the address to send the browser to, and the state that it will come back with."""
    with _translating_errors(provider):
        client = _client(provider)
        started = client.create_authorization_url(callback, **({"prompt": "login"} if afresh else {}))
        client.save_authorize_data(request, redirect_uri=callback, **started)
    return started["url"], started["state"]


def finish(request: HttpRequest, provider: Provider) -> Person:
    """Trade the code that the browser brought back for an ID token, and check that."""
    # RFC 9207: a provider that names itself here must be the one that was asked.
    if request.GET.get("iss", provider.issuer) != provider.issuer:
        raise Rejected("the answer came from another issuer")
    required = {
        "iss": {"essential": True, "values": [provider.issuer]},
        "aud": {"essential": True, "values": [provider.client_id]},
    }
    with _translating_errors(provider):
        client = _client(provider)
        token = client.authorize_access_token(request, claims_options=required)
        if "id_token" not in token:
            raise Rejected("it gave no ID token")
        claims = dict(token["userinfo"])
        # Some providers keep the ID token small, and give the rest only when asked.
        more = client.server_metadata.get("userinfo_endpoint", "")
        if _claim(claims, provider.groups_claim) is None and providers.is_secure(more):
            claims = dict(client.userinfo(token=token)) | claims
    return _person(claims, provider)


def _client(provider: Provider) -> Any:
    """It is made for each step, so a provider's new keys and a changed secret are used at once."""
    from authlib.integrations.django_client import OAuth  # It is slow to import, and many sites have no provider.

    scopes = dict.fromkeys(["openid", *provider.scopes.split()])
    client = OAuth().register(
        f"provider{provider.pk or ''}",
        client_id=provider.client_id,
        client_secret=provider.client_secret,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": " ".join(scopes), "code_challenge_method": "S256", "default_timeout": TIMEOUT_SECONDS},
    )
    metadata = client.load_server_metadata()
    if metadata.get("issuer") != provider.issuer:
        raise Rejected(f"it calls itself {metadata.get('issuer')!r}, not {provider.issuer!r}")
    if not all(providers.is_secure(str(metadata.get(name))) for name in ENDPOINTS):
        raise Rejected("it does not give an https address for each step")
    methods = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    if "client_secret_basic" not in methods:
        client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"
    return client


@contextmanager
def _translating_errors(provider: Provider) -> Iterator[None]:
    try:
        yield
    except AuthlibBaseError as error:
        # The description may come from the browser's address bar, so only the log has it.
        log.warning("Sign-in through %s was refused: %s", provider.issuer, error)
        code = str(error.error)
        raise Rejected(code if code.isidentifier() and len(code) <= 40 else "an error") from None
    except (requests.RequestException, ValueError, KeyError, TypeError, AttributeError) as error:
        log.warning("The provider %s could not be used: %r", provider.issuer, error)
        raise Unreachable from None


def _person(claims: dict[str, Any], provider: Provider) -> Person:
    subject = claims.get("sub")
    if not (isinstance(subject, str) and 0 < len(subject) <= MAX_SUBJECT and subject.isprintable()):
        raise Rejected("it gave no usable subject")
    groups = _claim(claims, provider.groups_claim)
    listed = groups if isinstance(groups, list) else [groups]
    email = str(claims.get("email") or "")
    return Person(
        subject,
        name=str(claims.get("preferred_username") or email or claims.get("name") or ""),
        email="" if claims.get("email_verified") in (False, "false") else email,
        groups=sorted({group for group in listed if isinstance(group, str) and group.isprintable()}),
    )


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """A name with dots, such as `realm_access.roles`, may be a path into the claims."""
    if name in claims:
        return claims[name]
    outer, _, inner = name.partition(".")
    return _claim(claims[outer], inner) if isinstance(claims.get(outer), Mapping) else None
