"""The ledger: what was handed in, and what was published. Neither table's rows ever change."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.fields import NumberSetField, TimeSetField


class Origin(models.TextChoices):
    LOADED = "loaded"
    DERIVED = "derived"
    MIRRORED = "mirrored"


class Submission(models.Model):
    """One hand-in and its terms. For operators' eyes."""

    received_at = models.DateTimeField()
    submitter = models.TextField()
    files = ArrayField(models.TextField(), default=list)
    checksum = models.TextField(blank=True)
    reason = models.TextField(blank=True)
    replace = models.BooleanField(default=False)
    accept_mismatch = models.BooleanField(default=False)
    origin = models.TextField(choices=Origin, default=Origin.LOADED)
    source = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Submission {self.pk}"


class Publication(models.Model):
    """A release of one report, market, trade date and owner; or the withdrawal or pruning of one.

    Stored points carry `id`, which is drawn before they are written. `sequence` is drawn last,
    under a lock held until commit, so sequence numbers become visible in order and without gaps.
    """

    class Kind(models.TextChoices):
        RELEASE = "release"
        WITHDRAWAL = "withdrawal"
        PRUNING = "pruning"

    class Flag(models.TextChoices):
        MISMATCH_ACCEPTED = "mismatch_accepted"
        AFTER_WINDOW = "after_correction_window"

    sequence = models.BigIntegerField(unique=True)
    kind = models.TextField(choices=Kind, default=Kind.RELEASE)
    target = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    submission = models.ForeignKey(Submission, models.PROTECT, related_name="publications")
    published_at = models.DateTimeField()

    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField(null=True, help_text="Empty for listings.")
    owners = ArrayField(models.TextField(), help_text="Keys that open it, such as public or sc:ACME.")
    period_start = models.DateTimeField()
    period_end = models.DateTimeField()
    covers = TimeSetField(help_text="The intervals handed in, changed or not.")
    measures = ArrayField(models.TextField(), help_text="The measures handed in.")
    series = NumberSetField(help_text="The series it wrote to.")

    version = models.IntegerField(help_text="One more than the highest earlier version that its period overlaps.")
    added = models.IntegerField(default=0)
    extended = models.IntegerField(default=0, help_text="Existing rows that gained a measure.")
    changed = models.IntegerField(default=0)
    removed = models.IntegerField(default=0)
    is_correction = models.BooleanField(default=False, help_text="It altered values that need a reason to alter.")
    reason = models.TextField(blank=True)
    origin = models.TextField(choices=Origin, default=Origin.LOADED)
    source = models.TextField(blank=True, help_text="Where mirrored data came from.")
    flags = ArrayField(models.TextField(choices=Flag), default=list, blank=True)

    content_hash = models.BinaryField()
    chain_hash = models.BinaryField()

    class Meta:
        indexes = (
            models.Index(fields=["report", "trade_date", "period_start"], name="publication_by_date"),
            models.Index(fields=["report", "period_end"], name="publication_by_end"),
            models.Index(fields=["report", "sequence"], name="publication_by_sequence"),
            models.Index(fields=["published_at"], name="publication_by_time"),
            models.Index(fields=["target"], condition=models.Q(target__isnull=False), name="publication_by_target"),
        )

    def __str__(self) -> str:
        return f"{self.sequence}: {self.report} {self.market} {self.trade_date or ''} v{self.version}"
