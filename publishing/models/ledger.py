"""The ledger: what was submitted, and what was published. Submissions and publications never change.

A run for 200 owners makes 200 entries that agree in most things. So the ledger is two tables: a `Bundle` row has what
they share, and a `Share` row for each has the rest. `Publication` reads the two joined, through a view.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Self

from django.contrib.postgres.fields import ArrayField
from django.db import models, transaction
from django.db.models.base import ModelState
from django.db.models.functions import Coalesce

from publishing.models import bundling
from publishing.support.fields import NumberSetField, TimeSetField

Lane = tuple[str, str, date | None, tuple[str, ...]]
"""A report, market, trade date and owners. Publications in one lane are versions of each other."""
CLAIM = "When the source first gave these values out, if the submitter said."
KNOWN_SINCE = Coalesce("known_since", "effective_at", "published_at")
"""When a publication's values were first given out, whether or not anyone claimed a time."""
SOLE_OWNER = models.Func(
    "owners",
    template="CASE WHEN cardinality(%(expressions)s) = 1 THEN (%(expressions)s)[1] ELSE '' END",
    output_field=models.TextField(),
)


class Origin(models.TextChoices):
    LOADED = "loaded"
    DERIVED = "derived"
    MIRRORED = "mirrored"


class Submission(models.Model):
    """One submission and its terms. For operators' eyes."""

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


class Entry(models.Model):
    """The fields that neighbouring entries of one submission have in common."""

    class Kind(models.TextChoices):
        RELEASE = "release"
        WITHDRAWAL = "withdrawal"
        PRUNING = "pruning"
        REVIEW = "review", "Under review"
        REVIEW_CLEARED = "review_cleared", "Review cleared"

    class Flag(models.TextChoices):
        MISMATCH_ACCEPTED = "mismatch_accepted"
        AFTER_WINDOW = "after_correction_window"
        REINSTATED = "reinstated"
        AFTER_RESTORE = "after_restore"
        REASSIGNED = "reassigned"

    kind = models.TextField(choices=Kind, default=Kind.RELEASE)
    published_at = models.DateTimeField()
    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField(null=True, help_text="Empty for listings.")
    period_start = models.DateTimeField()
    period_end = models.DateTimeField()
    covers = TimeSetField(help_text="The intervals handed in, changed or not.")
    measures = ArrayField(models.TextField(), help_text="The measures handed in.")
    is_correction = models.BooleanField(default=False, help_text="It altered values that need a reason to alter.")
    reason = models.TextField(blank=True)
    origin = models.TextField(choices=Origin, default=Origin.LOADED)
    source = models.TextField(blank=True, help_text="Where mirrored data came from.")
    flags = ArrayField(models.TextField(choices=Flag), default=list, blank=True)
    known_since = models.DateTimeField(null=True, blank=True, help_text=CLAIM)

    class Meta:
        abstract = True


class OwnersPart(models.Model):
    """The fields that each entry has for itself."""

    id = models.BigIntegerField(primary_key=True)
    sequence = models.BigIntegerField(unique=True)
    owners = ArrayField(models.TextField(), help_text="Keys that open it, such as public or sc:ACME.")
    series = NumberSetField(help_text="The series it wrote to.")
    deleted_series = NumberSetField(null=True, help_text="Those of `series` from which it only removed rows.")
    version = models.IntegerField(help_text="One more than the highest earlier version that its period overlaps.")
    added = models.IntegerField(default=0)
    extended = models.IntegerField(default=0, help_text="Existing rows that gained a measure.")
    changed = models.IntegerField(default=0)
    removed = models.IntegerField(default=0)
    # A reinstatement has these three. It holds rows of an earlier submission, which count from when that was released.
    anchor = models.BigIntegerField(null=True, help_text="The id that gives the submission's place in order.")
    effective_sequence = models.BigIntegerField(null=True)
    effective_at = models.DateTimeField(null=True)
    content_hash = models.BinaryField()
    chain_hash = models.BinaryField()

    class Meta:
        abstract = True


class Bundle(Entry):
    """It has the id and the sequence number of its last entry. Code that need not tell owners apart reads these."""

    sequence = models.BigIntegerField(unique=True)
    submission = models.ForeignKey(Submission, models.PROTECT, related_name="+")

    class Meta:
        db_table = "publishing_publication"
        indexes = (
            models.Index(fields=["report", "trade_date", "period_start"], name="publication_by_date"),
            models.Index(fields=["report", "period_end"], name="publication_by_end"),
            models.Index(fields=["report", "sequence"], name="publication_by_sequence"),
            models.Index(fields=["published_at"], name="publication_by_time"),
            models.Index(
                fields=["report", "kind", "trade_date"],
                condition=~models.Q(kind="release"),
                name="publication_not_release",
            ),
            models.Index(fields=["sequence"], condition=models.Q(is_correction=True), name="publication_correction"),
        )

    def __str__(self) -> str:
        return f"Entries up to {self.sequence}"


class Share(OwnersPart):
    # `verify` checks these two links, and a constraint would check them again for every owner of every run.
    bundle = models.ForeignKey(Bundle, models.PROTECT, related_name="shares", db_constraint=False, db_index=False)
    target = models.ForeignKey("self", models.PROTECT, null=True, related_name="+", db_constraint=False, db_index=False)
    report = models.TextField(help_text="The same as its bundle's, so that one index finds an owner's entries of it.")

    class Meta:
        indexes = (
            models.Index("bundle", SOLE_OWNER, name="share_by_bundle"),
            models.Index("report", SOLE_OWNER, "sequence", name="share_by_owner"),
            models.Index(fields=["target"], condition=models.Q(target__isnull=False), name="share_by_target"),
            models.Index(fields=["anchor"], condition=models.Q(anchor__isnull=False), name="share_by_anchor"),
        )

    def __str__(self) -> str:
        return f"Entry {self.sequence}"


class Publications(models.QuerySet["Publication"]):
    def bulk_create(self, objs: Iterable["Publication"], *args: Any, **kwargs: Any) -> list["Publication"]:
        """A view takes no rows, so they go into its two tables. Nothing numbers or chains them, as `append` does."""
        entries = list(objs)
        without_id = [entry for entry in entries if entry.pk is None]
        with transaction.atomic():
            for entry, pk in zip(without_id, bundling.draw_ids(len(without_id)), strict=True):
                entry.pk = pk
            bundling.insert(entries)
        return entries


class Publication(Entry, OwnersPart):
    """A release of one report, market, trade date and owner; the withdrawal or pruning of one; or a review mark.

    Stored points carry `id`, which is drawn before they are written. `sequence` is drawn last,
    under a lock held until commit, so sequence numbers become visible in order and without gaps.
    """

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="publications")
    target = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+")
    bundle_id = models.BigIntegerField()
    bundle_sequence = models.BigIntegerField()
    # These two repeat `owners` and `report`, in the forms that the shares' indexes have.
    sole_owner = models.TextField(help_text="Empty if it has several owners.")
    share_report = models.TextField()

    objects = Publications.as_manager()

    class Meta:
        managed = False
        db_table = "publishing_entry"

    def __str__(self) -> str:
        return f"{self.sequence}: {self.report} {self.market} {self.trade_date or ''} v{self.version}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._state.adding:
            Publication.objects.bulk_create([self])
        else:
            super().save(*args, **kwargs)  # the database refuses it

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """For making them by the thousand, since Django's constructor is slow. Fields left out are deferred."""
        entry = cls.__new__(cls)
        entry.__dict__.update(values, _state=ModelState())
        return entry

    @property
    def lane(self) -> Lane:
        return self.report, self.market, self.trade_date, tuple(self.owners)

    @property
    def position(self) -> int:
        """The ledger position from which its rows count."""
        return self.effective_sequence or self.sequence


BULKY = ("series", "deleted_series", "covers", "content_hash", "chain_hash")
REPEATED = ("sole_owner", "share_report")
SUMMARY = [field.attname for field in Publication._meta.concrete_fields if field.name not in BULKY + REPEATED]
"""The fields that a list of entries needs."""


def opened_by(keys: Iterable[str]) -> models.Q:
    """The entries that any of the keys opens. No index serves an overlap, so that is left for those with two owners."""
    ordered = sorted(keys)
    is_candidate = models.Q(sole_owner__among=[*ordered, ""])
    return is_candidate & (~models.Q(sole_owner="") | models.Q(owners__overlap=ordered))


class Restatement(models.Model):
    """What a submission said of one lane beyond the points it stored: rows left unchanged, and intervals cleared.

    No read sees it. It is replayed when something beneath it is withdrawn, and deleted when its submission is.
    """

    anchor = models.BigIntegerField(primary_key=True, help_text="The id of its publication, if it made one.")
    submission = models.ForeignKey(Submission, models.PROTECT, related_name="restatements")
    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField(null=True)
    owners = ArrayField(models.TextField())
    covers = TimeSetField()
    cleared = TimeSetField(help_text="The intervals for which it is the whole truth.")
    measures = ArrayField(models.TextField())
    changed_lane = models.BooleanField(help_text="Otherwise it stands only while the rest of its hand-in does.")
    is_whole = models.BooleanField(help_text="Its parts hold every row given, and not only the unchanged ones.")
    effective_sequence = models.BigIntegerField()
    effective_at = models.DateTimeField()
    digest = models.BinaryField(help_text="SHA-256 of its parts.")
    spared = ArrayField(models.IntegerField(), default=list, help_text="As for a draft.")
    is_reassigned = models.BooleanField(default=False, help_text="Its rows were first submitted under another owner.")
    known_since = models.DateTimeField(null=True, blank=True, help_text=CLAIM)

    class Meta:
        indexes = (models.Index(fields=["report", "trade_date"], name="restatement_by_date"),)

    def __str__(self) -> str:
        return f"Restated rows of submission {self.submission_id}: {self.report} {self.market} {self.trade_date or ''}"

    @property
    def lane(self) -> Lane:
        return self.report, self.market, self.trade_date, tuple(self.owners)


class RestatementPart(models.Model):
    """Some of a restatement's rows, as Parquet."""

    anchor = models.BigIntegerField(db_index=True)
    payload = models.BinaryField()

    def __str__(self) -> str:
        return f"Part of restatement {self.anchor}"
