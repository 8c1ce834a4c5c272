"""Publications that wait. They live apart from the ledger and the stores, so no read can reach them."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.models.ledger import CLAIM, Lane, Publication, Submission
from publishing.support.fields import TimeSetField


class Draft(models.Model):
    class Status(models.TextChoices):
        WAITING = "waiting"
        HELD = "held", "Held by an operator"
        RELEASED = "released"
        UNCHANGED = "unchanged", "Nothing new at release"
        REFUSED = "refused", "Refused at release"
        CANCELLED = "cancelled"
        MERGED = "merged", "Merged into another draft"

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

    # Its submission's terms, as later submissions have amended them.
    cleared = TimeSetField(default=list, help_text="The intervals for which it is the whole truth.")
    spared = ArrayField(
        models.IntegerField(), default=list, help_text="Series that it does not clear, since they were reassigned here."
    )
    reason = models.TextField(blank=True, default="")
    accept_mismatch = models.BooleanField(default=False)
    known_since = models.DateTimeField(null=True, blank=True, help_text=CLAIM)
    amended_by = ArrayField(
        models.BigIntegerField(), default=list, help_text="The later submissions that are part of it."
    )
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")

    held_with = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="Its rows were reassigned while that draft's lane was on hold. That hold is not on its own lane.",
    )
    embargo = models.DateTimeField(null=True, help_text="Nothing releases it before this.")
    requested_at = models.DateTimeField(null=True, help_text="The submitter's own time. Empty if 1.0.0 made the draft.")
    release_at = models.DateTimeField(help_text="The latest of the embargo, the set time and the submitter's time.")
    status = models.TextField(choices=Status, default=Status.WAITING)
    hold_reason = models.TextField(blank=True, db_default="", default="", help_text="Why an operator holds it.")
    refusal = models.TextField(blank=True)
    publication = models.OneToOneField(Publication, models.PROTECT, null=True, related_name="+", db_constraint=False)

    class Meta:
        indexes = (
            models.Index(fields=["release_at"], condition=models.Q(status="waiting"), name="draft_due"),
            models.Index(fields=["report", "trade_date"], name="draft_by_date"),
            models.Index(
                fields=["report", "trade_date"],
                condition=models.Q(status__in=["waiting", "held"]),
                name="draft_pending",
            ),
        )
        constraints = (
            models.CheckConstraint(condition=models.Q(release_at__gte=models.F("embargo")), name="draft_embargo"),
        )

    def __str__(self) -> str:
        return f"Draft {self.pk}: {self.report} {self.market} {self.trade_date or ''}"

    @property
    def last_submission(self) -> int:
        return max([self.submission_id, *self.amended_by])

    @property
    def holds_its_lane(self) -> bool:
        return self.status == self.Status.HELD and self.held_with_id is None

    @property
    def lane(self) -> Lane:
        return self.report, self.market, self.trade_date, tuple(self.owners)


class DraftPart(models.Model):
    """Some of a draft's rows, as Parquet."""

    draft = models.ForeignKey(Draft, models.CASCADE, related_name="parts")
    payload = models.BinaryField()

    def __str__(self) -> str:
        return f"Part of draft {self.draft_id}"
