"""The rights that a provider's groups give, by the operator's mappings.

A right is given when a person's groups first map to it, and taken when they no longer do. One that the account already
had is left alone both times. One that an administrator takes away stays away until the person leaves the group and
joins it again.
"""

from datetime import timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from publishing import market
from publishing.access import accounts, providers
from publishing.access.models import Entity, GroupMapping, Identity
from publishing.declare import SC
from publishing.declare.viewers import Viewer
from publishing.support import locks
from publishing.support.conf import Setting

GROUP_DAYS = Setting(
    "GRIDPOST_OIDC_GROUP_DAYS", 30, "How long the rights from a person's groups last after their latest sign-in."
)
BY_MAPPING = Viewer("(single sign-on)")
LOCK = "identities"
# A right is written "1 read 7", for entity 7. They sort in the order in which they must be given.
OPERATOR, READ, ADMINISTER, SUBMIT = "0 operator", "1 read", "2 administer", "3 submit"


def check(mapping: GroupMapping) -> None:
    """Raises `ValidationError`."""
    entity = mapping.entity
    if mapping.is_operator == bool(entity):
        raise ValidationError("Choose either an entity or operator.")
    if mapping.provider and (entity is None or entity.provider != mapping.provider):
        raise ValidationError(f"The groups of {mapping.provider} can give only the entities that name it as provider.")
    if mapping.may_submit and (entity is None or entity.kind != SC.kind):
        raise ValidationError(f"Only a {market.current().participant} submits.")
    if mapping.is_administrator and entity is None:
        raise ValidationError("An administrator needs an entity.")


def apply(by: Viewer, identity: Identity) -> None:
    """Call it in a transaction that holds `LOCK`."""
    before, wanted = identity.rights, _mapped(identity)
    rights = {right: is_mapped for right, is_mapped in before.items() if right in wanted}
    for right in sorted(before.keys() - wanted, reverse=True):
        if before[right]:
            _set(by, identity.user, right, held=False)
    for right in sorted(wanted - before.keys()):
        rights[right] = _set(by, identity.user, right, held=True)
    if rights != before:
        identity.rights = rights
        identity.save(update_fields=["rights"])


@transaction.atomic
def apply_to_all(by: Viewer) -> None:
    """A changed mapping holds at once, for the groups that each person last signed in with."""
    locks.take(LOCK)
    for identity in Identity.objects.exclude(groups=[], rights={}).select_related("user"):
        apply(by, identity)


@transaction.atomic
def lapse() -> None:
    """Someone who has left the company never signs in again, so nothing else would end their tokens."""
    locks.take(LOCK)
    for identity in Identity.objects.exclude(rights={}).select_related("user"):
        apply(BY_MAPPING, identity)


def has_unmapped_operator() -> bool:
    mapped = Identity.objects.filter(rights__contains={OPERATOR: True}).values("user")
    return accounts.operators().exclude(pk__in=mapped).exists()


def _mapped(identity: Identity) -> set[str]:
    provider = providers.of_issuer(identity.issuer)
    since = timezone.now() - timedelta(days=GROUP_DAYS.get())
    if provider is None or identity.confirmed_at is None or identity.confirmed_at <= since:
        return set()
    mappings = GroupMapping.objects.filter(provider=provider.pk, group__in=identity.groups)
    if provider.pk:
        mappings = mappings.filter(entity__provider=provider.pk)
    rights = set()
    for mapping in mappings:
        if mapping.is_operator:
            rights.add(OPERATOR)
            continue
        roles = {READ: True, ADMINISTER: mapping.is_administrator, SUBMIT: mapping.may_submit}
        rights |= {f"{role} {mapping.entity_id}" for role, is_given in roles.items() if is_given}
    return rights


def _set(by: Viewer, user: User, right: str, *, held: bool) -> bool:
    """Return whether that changed anything."""
    if right == OPERATOR:
        is_change = user.is_staff != held
        if is_change:
            accounts.set_operator(by, user, operator=held)
        return is_change
    role, _, entity_id = right.rpartition(" ")
    grant = user.grants.filter(entity=int(entity_id)).first()
    if grant is None:
        is_change = role == READ and held
        if is_change:
            accounts.give(by, user, Entity.objects.get(pk=entity_id))
        return is_change
    if role == ADMINISTER and grant.is_administrator != held:
        accounts.set_role(by, grant, administrator=held)
    elif role == SUBMIT and grant.may_submit != held:
        accounts.set_may_submit(by, grant, may_submit=held)
    elif role == READ and not held:
        accounts.revoke(by, grant)
    else:
        return False
    return True
