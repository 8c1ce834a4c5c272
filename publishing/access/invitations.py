"""The one way an administrator gives a grant.

An invitation is a secret link. It is never matched to an account by name or email, so sending one neither reveals
that an account exists nor changes it: its owner must be signed in, and accept.
"""

import secrets
from collections.abc import Sequence
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import slugify
from knox.crypto import hash_token

from publishing.access import accounts, audit
from publishing.access.models import Entity, Grant, Invitation
from publishing.declare import SC
from publishing.declare.viewers import Viewer
from publishing.support.conf import Setting

INVITATION_DAYS = Setting("GRIDPOST_INVITATION_DAYS", 7, "How long an invitation stays open.")


def invite(
    by: Viewer,
    made_by: Grant,
    email: str,
    *,
    as_administrator: bool,
    may_submit: bool = False,
    lineage: Sequence[str] = (),
) -> str:
    """The link's secret, which is stored only as a hash."""
    secret = secrets.token_urlsafe(32)
    Invitation.objects.create(
        made_by=made_by,
        email=email,
        as_administrator=as_administrator,
        may_submit=may_submit and made_by.may_submit,
        lineage=list(lineage),
        digest=hash_token(secret),
        expires_at=timezone.now() + timedelta(days=INVITATION_DAYS.get()),
    )
    audit.record(by, "invited", f"{email}, as administrator" if as_administrator else email, owners=[made_by.entity])
    return secret


def still_open() -> QuerySet[Invitation]:
    return Invitation.objects.filter(
        expires_at__gt=timezone.now(), made_by__is_administrator=True, made_by__user__is_active=True
    ).select_related("made_by__entity", "made_by__user")


def find(secret: str) -> Invitation | None:
    return still_open().filter(digest=hash_token(secret)).first()


def cancel(by: Viewer, invitation: Invitation) -> None:
    audit.record(by, "invitation cancelled", invitation.email, owners=[invitation.made_by.entity])
    invitation.delete()


@transaction.atomic
def accept(invitation: Invitation, user: User, address: str) -> bool:
    """Saves the account if it is new. False if the invitation has been used, or is closed to this account."""
    found = Invitation.objects.select_for_update().filter(pk=invitation.pk).first()
    if found is None or user.pk in found.barred:
        return False
    found.delete()
    if user.pk is None:
        user.save()
    by, entity = Viewer(user.username, address=address), invitation.made_by.entity
    audit.record(by, "invitation accepted", f"for {invitation.email}, from {invitation.made_by.user}", owners=[entity])
    grant = accounts.give(by, user, entity, administrator=invitation.as_administrator)
    Grant.objects.filter(pk=grant.pk).update(invited_as=sorted({*grant.invited_as, invitation.email}))
    if invitation.may_submit:
        accounts.set_may_submit(by, grant, may_submit=True)
    return True


def name_suffix(entity: Entity) -> str:
    """Ends the name of each account made by invitation, so "that name is taken" tells nothing of other entities."""
    code = slugify(entity.code)
    is_distinct = entity.code == code.upper()
    parts = [code, "" if is_distinct else str(entity.pk), "" if entity.kind == SC.kind else entity.kind]
    return "@" + ".".join(parts).replace("..", ".").rstrip(".")
