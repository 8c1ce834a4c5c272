"""What a User Access Administrator does for one entity, on its pages or through the API."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from publishing.access import accounts, invitations, mail, tokens
from publishing.access.models import Entity, Grant, Invitation, Token, is_service
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.support import locks

NAME = re.compile(r"\A[A-Za-z0-9][A-Za-z0-9._-]{0,29}\Z")
NAME_RULE = "Use up to 30 letters, digits, dots, hyphens and underscores."
TAKEN = "That name is taken."


class Invited(NamedTuple):
    invitation: Invitation
    path: str
    is_sent: bool


@dataclass(frozen=True)
class Administrator:
    """Each method raises `PermissionDenied` for what this administrator may not do, and `ValidationError`."""

    viewer: Viewer
    grant: Grant
    token: Token | None = None
    """The token that they act through, which may have fewer rights than they do."""

    @property
    def entity(self) -> Entity:
        return self.grant.entity

    @property
    def may_submit(self) -> bool:
        return self.grant.may_submit and (self.token is None or self.token.may_submit)

    def people(self) -> QuerySet[Grant]:
        return self.entity.grants.select_related("user__service").order_by("user__username")

    def invitations(self) -> QuerySet[Invitation]:
        return invitations.still_open().filter(made_by__entity=self.entity).order_by("expires_at", "pk")

    def service_tokens(self) -> QuerySet[Token]:
        return tokens.in_date().filter(grant__entity=self.entity, user__service__isnull=False)

    def invite(self, email: str, *, as_administrator: bool = False, may_submit: bool = False) -> Invited:
        with transaction.atomic():
            self._admit(gives_submitting=may_submit)
            lineage = tokens.lineage(self.token) if self.token else []
            terms: dict[str, Any] = {"as_administrator": as_administrator, "may_submit": may_submit}
            secret = invitations.invite(self.viewer, self.grant, email, lineage=lineage, **terms)
            invitation = invitations.find(secret)
        assert invitation
        path = reverse("invitation", args=[secret])
        facts = {"entity": self.entity, "inviter": self.viewer.name, "days": invitations.INVITATION_DAYS.get()}
        is_sent = mail.send_link(
            email, f"An invitation to {current().name}", "account/invitation_email.txt", path, **facts
        )
        return Invited(invitation, path, is_sent)

    @transaction.atomic
    def cancel(self, invitation: Invitation) -> None:
        self._admit()
        invitations.cancel(self.viewer, invitation)

    @transaction.atomic
    def change(self, grant: Grant, *, administrator: bool | None = None, may_submit: bool | None = None) -> None:
        self._admit(gives_submitting=bool(may_submit))
        self._require_another(grant)
        if administrator is not None:
            accounts.set_role(self.viewer, grant, administrator=administrator)
        if may_submit is not None:
            accounts.set_may_submit(self.viewer, grant, may_submit=may_submit)

    @transaction.atomic
    def revoke(self, grant: Grant) -> None:
        self._admit()
        self._require_another(grant)
        accounts.revoke(self.viewer, grant)

    @transaction.atomic
    def add_service(self, name: str, *, email: str = "", may_submit: bool = False) -> Grant:
        self._admit(gives_submitting=may_submit)
        if not NAME.match(name):
            raise ValidationError({"name": NAME_RULE})
        name = name.lower() + invitations.name_suffix(self.entity)
        if User.objects.filter(username=name).exists():
            raise ValidationError({"name": TAKEN})
        user = accounts.add_user(name, email=email, service=True, by=self.viewer)
        grant = accounts.give(self.viewer, user, self.entity)
        accounts.set_may_submit(self.viewer, grant, may_submit=may_submit)
        return grant

    @transaction.atomic
    def make_token(self, grant: Grant, *, may_submit: bool = False, **terms: Any) -> tokens.Issued:
        """It is narrowed to this entity, whatever else the operator may grant the account."""
        self._admit(gives_submitting=may_submit)
        if not is_service(grant.user):
            raise ValidationError(f"{grant.user} is a person, and makes their own tokens.")
        if grant.user.is_staff or not grant.user.is_active or grant.user.grants.count() > 1:
            # Its name stands for more than this entity on the audit trail.
            raise PermissionDenied(f"Only the market operator makes tokens for {grant.user}.")
        return tokens.make(self.viewer, grant.user, grant=grant, may_submit=may_submit, parent=self.token, **terms)

    @transaction.atomic
    def revoke_token(self, token: Token) -> None:
        self._admit()
        tokens.revoke(self.viewer, token)

    def _admit(self, *, gives_submitting: bool = False) -> None:
        if self.token and not self.token.may_manage:
            raise PermissionDenied("This token was not made to manage people.")
        if gives_submitting and not self.may_submit:
            raise PermissionDenied(
                "Only an administrator who may submit can let others do so. Ask the market operator."
            )
        # Two administrators who remove each other at once must not both succeed.
        locks.take(f"people of {self.entity.pk}")
        if not Grant.objects.filter(pk=self.grant.pk, is_administrator=True).exists():
            raise PermissionDenied("You are no longer an administrator of that entity.")

    def _require_another(self, grant: Grant) -> None:
        if grant == self.grant:
            raise PermissionDenied("Another administrator must change your own access, so the entity always has one.")
