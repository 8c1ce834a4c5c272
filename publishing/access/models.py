from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.declare.audiences import owner_key


class Entity(models.Model):
    """A company in one of its roles in the market."""

    class Kind(models.TextChoices):
        SC = "sc", "Scheduling Coordinator"
        CRR_HOLDER = "crr-holder", "CRR holder"
        WEIM_ENTITY = "weim-entity", "WEIM entity"
        GAS_COMPANY = "gas-company", "Gas company"

    kind = models.TextField(choices=Kind)
    code = models.CharField(max_length=100, help_text="As it is spelt in the owner column of its rows.")
    name = models.CharField(max_length=200, blank=True)

    class Meta:
        verbose_name_plural = "entities"
        constraints = (models.UniqueConstraint(fields=["kind", "code"], name="entity_code"),)

    def __str__(self) -> str:
        return owner_key(self.kind, self.code)


class Grant(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="grants")
    entity = models.ForeignKey(Entity, models.PROTECT, related_name="grants")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "entity"], name="grant_once"),)

    def __str__(self) -> str:
        return f"{self.user} holds {self.entity}"


class AuditEvent(models.Model):
    at = models.DateTimeField(db_index=True)
    actor = models.TextField(blank=True)
    address = models.TextField(blank=True)
    action = models.TextField()
    report = models.TextField(blank=True)
    owners = ArrayField(models.TextField(), default=list, blank=True)
    detail = models.TextField(blank=True)
    rows = models.BigIntegerField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.actor or 'anonymous'} {self.action} {self.report}"
