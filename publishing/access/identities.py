"""Tying accounts to who they are at a provider."""

import itertools
import re
from dataclasses import replace

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from publishing.access import accounts, audit, groups, providers
from publishing.access.models import Identity, Provider
from publishing.access.oidc import Person
from publishing.declare.viewers import Viewer
from publishing.support import locks


@transaction.atomic
def recognise(provider: Provider, person: Person, address: str) -> Identity:
    """Find or make the person's account, and bring its rights into line with their groups."""
    locks.take(groups.LOCK)
    by = replace(groups.BY_MAPPING, address=address)
    identity = Identity.objects.filter(issuer=provider.issuer, subject=person.subject).first()
    if identity is None:
        user = accounts.add_user(_free_name(provider, person), by=by)
        identity = link(by, user, provider, person.subject)
    if providers.refusal(identity.user, provider):
        return identity
    # Without a password the address resets nothing, and only receives warnings.
    if not identity.user.has_usable_password() and _is_email(person.email):
        identity.user.email = person.email
        identity.user.save(update_fields=["email"])
    identity.groups, identity.confirmed_at = person.groups, timezone.now()
    identity.save()
    groups.apply(by, identity)
    return identity


@transaction.atomic
def link(by: Viewer, user: User, provider: Provider, subject: str) -> Identity:
    """Raises `ValidationError`."""
    locks.take(groups.LOCK)
    if why := providers.refusal(user, provider):
        raise ValidationError(why)
    if not subject or not subject.isprintable():
        raise ValidationError("Give the subject as it is in the provider's `sub` claim.")
    for known in Identity.objects.filter(Q(subject=subject) | Q(user=user), issuer=provider.issuer):
        if (known.user, known.subject) == (user, subject):
            return known
        if known.user == user:
            raise ValidationError(f"{user} is linked to someone else at that provider. An operator can unlink it.")
        if not _is_empty(known.user):
            raise ValidationError("That person is linked to another account. An operator can unlink it.")
        # They tried single sign-on before linking, which made them an empty account.
        unlink(by, known)
        accounts.set_active(by, known.user, is_active=False)
    identity = Identity.objects.create(user=user, issuer=provider.issuer, subject=subject)
    audit.about(by, user, "provider linked", str(identity))
    return identity


@transaction.atomic
def unlink(by: Viewer, identity: Identity) -> None:
    """Its sessions end, and so do the rights that its groups gave."""
    locks.take(groups.LOCK)
    audit.about(by, identity.user, "provider unlinked", str(identity))
    identity.groups = []
    groups.apply(by, identity)
    identity.delete()


def _free_name(provider: Provider, person: Person) -> str:
    """The ending keeps a provider from choosing a name that passes for someone else's."""
    stem = re.sub(r"[^a-z0-9._-]", "", person.name.partition("@")[0].lower())[:30].lstrip("._-") or "person"
    ending = f"@{provider.name.lower()}.sso" if provider.pk else "@sso"
    names = (f"{stem}{number if number > 1 else ''}{ending}" for number in itertools.count(1))
    return next(name for name in names if not User.objects.filter(username=name).exists())


def _is_email(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return len(text) <= 254


def _is_empty(user: User) -> bool:
    """A disabled account does not count, or linking would be a way round the operator's decision."""
    return user.is_active and not (user.is_staff or user.has_usable_password() or user.grants.exists())
