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


class Provider(models.Model):
    """A company's own OpenID Connect provider. The installation's comes from settings, and has no row."""

    name = models.SlugField(
        max_length=30, unique=True, help_text="What its people type on the sign-in page. It ends their account names."
    )
    issuer = models.CharField(max_length=500, unique=True, help_text="Exactly as the provider gives it.")
    client_id = models.CharField("client ID", max_length=500)
    client_secret = models.CharField(max_length=500)
    scopes = models.CharField(max_length=500, default="openid profile email")
    groups_claim = models.CharField(max_length=200, default="groups", help_text="The claim that lists the groups.")

    class Meta:
        verbose_name = "sign-in provider"
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name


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
    provider = models.ForeignKey(
        Provider,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="entities",
        help_text="Its own sign-in provider, if it has one.",
    )
    requires_provider = models.BooleanField(
        default=False,
        db_default=False,
        help_text="Its people sign in only through that provider or, if it has none, through the installation's.",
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
    invited_as = ArrayField(
        models.TextField(), default=list, db_default=[], blank=True, help_text="Where its invitations were sent."
    )

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "entity"], name="grant_once"),)

    def __str__(self) -> str:
        return f"{self.user} holds {self.entity}"


class ServiceAccount(models.Model):
    """Marks an account as a program's. It has tokens, and no other way in."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="service")

    def __str__(self) -> str:
        return str(self.user)


class Identity(models.Model):
    """Who an account is at a provider. Names and email addresses change hands, so they play no part."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="identities")
    issuer = models.TextField()
    subject = models.TextField()
    groups = ArrayField(models.TextField(), default=list, blank=True, help_text="As of its last sign-in.")
    confirmed_at = models.DateTimeField(null=True, blank=True, help_text="Its last sign-in.")
    rights = models.JSONField(
        default=dict, blank=True, help_text="Each right that its groups map to, and whether they are what gave it."
    )

    class Meta:
        verbose_name_plural = "identities"
        constraints = (
            models.UniqueConstraint(fields=["issuer", "subject"], name="identity_once"),
            models.UniqueConstraint(fields=["user", "issuer"], name="identity_per_issuer"),
        )

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"


class GroupMapping(models.Model):
    """The rights that the members of a provider's group are given."""

    provider = models.ForeignKey(
        Provider, models.PROTECT, null=True, blank=True, help_text="Leave it empty for the installation's provider."
    )
    group = models.CharField(max_length=500, help_text="Exactly as it is in the provider's claim.")
    entity = models.ForeignKey(Entity, models.PROTECT, null=True, blank=True, related_name="+")
    is_administrator = models.BooleanField("administrator", default=False)
    may_submit = models.BooleanField(default=False)
    is_operator = models.BooleanField("operator", default=False, help_text="In place of an entity.")

    def __str__(self) -> str:
        return f"group {self.group} gives {self.entity or 'operator'}"


class Invitation(models.Model):
    """An offer of a grant to whoever holds the link. It goes when its maker's grant does."""

    made_by = models.ForeignKey(Grant, models.CASCADE, related_name="invitations")
    email = models.EmailField()
    as_administrator = models.BooleanField(default=False)
    may_submit = models.BooleanField(default=False, db_default=False)
    digest = models.CharField(max_length=128, unique=True)
    expires_at = models.DateTimeField()
    lineage = ArrayField(
        models.TextField(), default=list, db_default=[], help_text="That of the token which made it, if one did."
    )
    barred = ArrayField(
        models.BigIntegerField(), default=list, db_default=[], help_text="Accounts that have lost rights since."
    )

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
    may_manage = models.BooleanField(
        default=False, db_default=False, help_text="It manages tokens, and the people of entities."
    )
    last_used_at = models.DateTimeField(null=True, blank=True)
    made_by = models.TextField(blank=True, db_default="")
    days = models.IntegerField(null=True, blank=True, help_text="How long each successor lasts.")
    renewable_until = models.DateTimeField(null=True, blank=True, help_text="No successor lasts past this.")
    lineage = ArrayField(
        models.TextField(),
        default=list,
        db_default=[],
        help_text="The keys of the tokens that it descends from, ending in that of the first of its rotations.",
    )
    successor = models.TextField(blank=True, db_default="", help_text="The key of the token that it was rotated to.")
    lost_entities = ArrayField(
        models.BigIntegerField(), default=list, db_default=[], help_text="Those revoked from its account in its time."
    )
    warned_at = models.DateTimeField(null=True, blank=True)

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
    times = models.BigIntegerField(default=1, db_default=1, help_text="Anonymous refusals of one day share a row.")
    last_at = models.DateTimeField(null=True, blank=True, help_text="When it was last repeated.")
    repeat_key = models.BinaryField(null=True, editable=False)

    class Meta:
        indexes = (
            GinIndex(fields=["owners"], name="audit_by_owner"),
            models.Index(fields=["actor", "at"], name="audit_by_actor"),
        )
        constraints = (
            models.UniqueConstraint(
                fields=["repeat_key"], condition=models.Q(repeat_key__isnull=False), name="audit_repeats"
            ),
        )

    def __str__(self) -> str:
        return f"{self.actor or 'anonymous'} {self.action} {self.report}"


def is_service(user: Any) -> bool:
    return hasattr(user, "service")
