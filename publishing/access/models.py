from datetime import date
from typing import Any

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from knox.models import AuthToken

from publishing import market
from publishing.declare.audiences import owner_right


def kinds() -> dict[str, str]:
    """Return the title of each kind of entity that the market has."""
    return market.current().entities


def _kinds_as_choices() -> Any:
    members = {kind.upper().replace("-", "_"): (kind, title) for kind, title in kinds().items()}
    return models.TextChoices("Kind", members)  # type: ignore[call-overload]


class Entity(models.Model):
    """A company in one of its roles in the market."""

    Kind = _kinds_as_choices()

    kind = models.TextField(choices=kinds)
    code = models.CharField(max_length=100, help_text="As it is spelt in the owner column of its rows.")
    name = models.CharField(max_length=200, blank=True)
    first_day = models.DateField(null=True, blank=True, help_text="Its grants open nothing before this date.")
    last_day = models.DateField(null=True, blank=True, help_text="Its grants open nothing after this date.")
    requires_totp = models.BooleanField(
        "requires TOTP", default=False, help_text="Its people must give a code from an authenticator app to sign in."
    )

    class Meta:
        verbose_name_plural = "entities"
        ordering = ("kind", "code")
        constraints = (
            models.UniqueConstraint(fields=["kind", "code"], name="entity_code"),
            models.CheckConstraint(
                condition=models.Q(last_day__gte=models.F("first_day")),
                name="entity_dates",
                violation_error_message="The last day is before the first.",
            ),
        )

    def __str__(self) -> str:
        return owner_right(self.kind, self.code)

    def is_in_force(self, day: date) -> bool:
        return (self.first_day or date.min) <= day <= (self.last_day or date.max)


class Nda(Entity):
    class Meta:
        proxy = True
        verbose_name = "NDA"


class Grant(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="grants")
    entity = models.ForeignKey(Entity, models.PROTECT, related_name="grants")
    is_administrator = models.BooleanField(
        "administrator", default=False, help_text="Invites, revokes and reads the audit trail for this entity."
    )
    may_submit = models.BooleanField(
        default=False, db_default=False, help_text="Sends bids, trades and requests for this entity."
    )

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "entity"], name="grant_once"),)

    def __str__(self) -> str:
        return f"{self.user} holds {self.entity}"


class Invitation(models.Model):
    """An offer of a grant to whoever holds the link. It goes when its maker's grant does."""

    made_by = models.ForeignKey(Grant, models.CASCADE, related_name="invitations")
    email = models.EmailField()
    as_administrator = models.BooleanField(default=False)
    may_submit = models.BooleanField(default=False, db_default=False)
    digest = models.CharField(max_length=128, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.email} to {self.made_by.entity}"


class Token(AuthToken):
    label = models.CharField(max_length=100, blank=True)
    grant = models.ForeignKey(
        Grant,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text="The one grant it is narrowed to.",
    )
    may_submit = models.BooleanField(default=False, db_default=False, help_text="It sends as well as reads.")
    last_used_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"token {self.token_key[:8]}"


class Certificate(models.Model):
    """A client certificate that stands for one person."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="certificates")
    fingerprint = models.CharField(max_length=64, unique=True, help_text="SHA-256, in hexadecimal.")
    added_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"certificate {self.fingerprint[:16]}"


class AuditEvent(models.Model):
    at = models.DateTimeField(db_index=True)
    actor = models.TextField(blank=True)
    by_operator = models.BooleanField(default=False)
    address = models.TextField(blank=True)
    action = models.TextField()
    report = models.TextField(blank=True)
    detail = models.TextField(blank=True)
    filters = models.TextField(blank=True, help_text="For operators only: they may name another entity's resources.")
    rows = models.BigIntegerField(null=True, blank=True)
    owners = ArrayField(models.TextField(), default=list, blank=True, help_text="The entities whose trail shows it.")
    shares = models.JSONField(default=dict, blank=True, help_text="How many of the rows were each owner's.")

    class Meta:
        indexes = (
            GinIndex(fields=["owners"], name="audit_by_owner"),
            models.Index(fields=["actor", "at"], name="audit_by_actor"),
        )

    def __str__(self) -> str:
        return f"{self.actor or 'anonymous'} {self.action} {self.report}"
