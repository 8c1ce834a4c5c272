"""The OpenID Connect providers, and which way of signing in each account may use.

A company runs its own provider, and so can sign in as anyone whom it vouches for. It therefore vouches only for an
account that holds nothing but that company's entities: never for an operator, or for someone who reads for a rival.
"""

from ipaddress import ip_address
from urllib.parse import urlsplit

from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.http import HttpRequest

from publishing.access.models import Entity, Identity, Provider, is_service
from publishing.support.conf import Setting

ISSUER = Setting("GRIDPOST_OIDC_ISSUER", "", "The installation's OpenID Connect provider, exactly as it names itself.")
CLIENT_ID = Setting("GRIDPOST_OIDC_CLIENT_ID", "", "The client that is registered there for this site.")
CLIENT_SECRET = Setting("GRIDPOST_OIDC_CLIENT_SECRET", "", "Its secret.")
SCOPES = Setting("GRIDPOST_OIDC_SCOPES", "openid profile email", "The scopes to ask for, separated by spaces.")
GROUPS_CLAIM = Setting("GRIDPOST_OIDC_GROUPS_CLAIM", "groups", "The claim that lists a person's groups.")
SESSION_IDENTITY = "identity"
"""A session that began at a provider has the id of its `Identity` under this key."""


def of_installation() -> Provider | None:
    """It is never saved, so its `pk` is None, as is the `provider_id` of whatever refers to it."""
    given = [setting for setting in (ISSUER, CLIENT_ID, CLIENT_SECRET) if setting.get()]
    if not given:
        return None
    if len(given) < 3:
        raise ImproperlyConfigured(f"Set all of {ISSUER.name}, {CLIENT_ID.name} and {CLIENT_SECRET.name}, or none.")
    try:
        check_issuer(ISSUER.get())
    except ValidationError as error:
        raise ImproperlyConfigured(f"{ISSUER.name}: {error.message}") from None
    return Provider(
        issuer=ISSUER.get(),
        client_id=CLIENT_ID.get(),
        client_secret=CLIENT_SECRET.get(),
        scopes=SCOPES.get(),
        groups_claim=GROUPS_CLAIM.get(),
    )


def check_issuer(issuer: str) -> None:
    if not is_secure(issuer) or "?" in issuer or "#" in issuer or "/.well-known/" in issuer:
        raise ValidationError("An issuer is an https address such as https://login.example.org/realms/staff.")


def is_secure(url: str) -> bool:
    """Plain HTTP will do only within this machine."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "http":
            return parts.hostname == "localhost" or ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False
    return parts.scheme == "https" and bool(parts.hostname)


def named(name: str) -> Provider | None:
    """The empty name is the installation's."""
    if not name:
        return of_installation()
    return Provider.objects.filter(name__iexact=name).first() if name.isprintable() else None


def of_issuer(issuer: str) -> Provider | None:
    own = of_installation()
    return own if own and own.issuer == issuer else Provider.objects.filter(issuer=issuer).first()


def is_satisfied(request: HttpRequest, user: User) -> bool:
    """Asked on every request, so that requiring a provider, or unlinking one, ends the sessions that predate it."""
    return not session_refusal(request, user)


def obstacle_to_joining(request: HttpRequest, user: User, entity: Entity) -> str:
    """A company that can sign in as this account may already hold its tokens, which would open the new entity too."""
    for provider in Provider.objects.filter(issuer__in=user.identities.values("issuer")):
        if provider.pk != entity.provider_id:
            return f"This account is linked to the single sign-on of {provider}. Use a separate one for {entity.code}."
    return session_refusal(request, user, joining=entity)


def session_refusal(request: HttpRequest, user: User, *, joining: Entity | None = None) -> str:
    if SESSION_IDENTITY not in request.session:
        return refusal(user, None, joining=joining)
    identity = Identity.objects.filter(pk=request.session[SESSION_IDENTITY], user=user).first()
    provider = identity and of_issuer(identity.issuer)
    return refusal(user, provider, joining=joining) if provider else "That provider no longer signs this account in."


def refusal(user: User, provider: Provider | None, *, joining: Entity | None = None) -> str:
    """Why the account may not sign in through a provider or, given None, by password. Empty if it may."""
    if is_service(user):
        return "That is a service account, which has only tokens."
    entities = [*Entity.objects.filter(grants__user=user), *filter(None, [joining])]
    if provider and provider.pk:
        if user.is_staff or any(entity.provider_id != provider.pk for entity in entities):
            return f"The provider {provider} signs in only accounts that hold nothing but its own company's entities."
        return ""
    if user.is_staff:
        return ""  # An operator must be able to get in while a provider is down.
    for entity in entities:
        if entity.requires_provider and (provider is None or entity.provider_id):
            return f"{entity.code} requires its people to use {_way_in(entity)}."
    return ""


def has_way_in(user: User) -> bool:
    """False if the account has a password or a provider, and none of them is allowed."""
    linked = [of_issuer(identity.issuer) for identity in user.identities.all()]
    ways: list[Provider | None] = [provider for provider in linked if provider]
    if user.has_usable_password():
        ways.append(None)
    return not ways or not all(refusal(user, way) for way in ways)


def open_to(user: User) -> list[Provider]:
    """The providers that could sign this account in."""
    candidates = [of_installation(), *Provider.objects.filter(entities__grants__user=user).distinct()]
    return [provider for provider in candidates if provider and not refusal(user, provider)]


def _way_in(entity: Entity) -> str:
    return f"the single sign-on of {entity.provider}" if entity.provider else "single sign-on"
