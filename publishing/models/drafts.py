"""Publications that wait. They live apart from the ledger and the stores, so no read can reach them."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.fields import TimeSetField
from publishing.models.ledger import Publication, Submission


class Draft(models.Model):
    class Status(models.TextChoices):
        WAITING = "waiting"
        HELD = "held", "Held by an operator"
        RELEASED = "released"
        UNCHANGED = "unchanged", "Nothing new at release"
        REFUSED = "refused", "Refused at release"
        CANCELLED = "cancelled"

    PENDING = (Status.WAITING, Status.HELD)

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="drafts")
    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField(null=True)
    owners = ArrayField(models.TextField())
    covers = TimeSetField()
    measures = ArrayField(models.TextField())
    rows = models.IntegerField()
    digest = models.BinaryField()

    embargo = models.DateTimeField(null=True, help_text="Nothing releases it before this.")
    release_at = models.DateTimeField()
    status = models.TextField(choices=Status, default=Status.WAITING)
    refusal = models.TextField(blank=True)
    publication = models.OneToOneField(Publication, models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = (
            models.Index(fields=["release_at"], condition=models.Q(status="waiting"), name="draft_due"),
            models.Index(fields=["report", "trade_date"], name="draft_by_date"),
        )
        constraints = (
            models.CheckConstraint(condition=models.Q(release_at__gte=models.F("embargo")), name="draft_embargo"),
        )

    def __str__(self) -> str:
        return f"Draft {self.pk}: {self.report} {self.market} {self.trade_date or ''}"


class DraftPart(models.Model):
    """Some of a draft's rows, as Parquet."""

    draft = models.ForeignKey(Draft, models.CASCADE, related_name="parts")
    payload = models.BinaryField()

    def __str__(self) -> str:
        return f"Part of draft {self.draft_id}"
