from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.support.fields import TimeSetField


class Status(models.TextChoices):
    UPCOMING = "upcoming", "Upcoming"
    HELD = "held", "Held"
    ON_TIME = "on_time", "On time"
    LATE = "late", "Late"
    OVERDUE = "overdue", "Overdue"
    WAIVED = "waived", "Waived"
    FAILED_RUN = "failed_run", "Failed run"
    UNTRACKED = "untracked", "Untracked"


class Tracking(models.Model):
    """An obligation's deadlines from `since` to `until` are watched."""

    obligation = models.TextField()
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)
    without = ArrayField(models.TextField(), default=list, help_text="Reports that this market does not produce.")
    opened = models.JSONField(default=dict, help_text="By step, the first period that has no Deadline row yet.")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["obligation"], condition=models.Q(until=None), name="tracking_once"),
        )


class RuleChange(models.Model):
    """An operator's replacement for a declared time. Kept for good, since past periods keep their past rules."""

    class Time(models.TextChoices):
        DEADLINE = "deadline"
        EARLIEST = "earliest"
        RELEASE = "release"

    obligation = models.TextField()
    step = models.TextField(blank=True)
    time = models.TextField(choices=Time)
    rule = models.TextField(blank=True)
    made_at = models.DateTimeField()


class Ruling(models.Model):
    """Something said of a span of time that the ledger cannot show. Blank fields mean "any"."""

    class Kind(models.TextChoices):
        WAIVED = "waived"
        MOVED = "moved"
        FAILED = "failed", "A market run failed"
        NOTHING = "nothing", "Nothing more to report"
        HELD = "held", "A market run's results are held"
        RESTATED = "restated", "Handed in again, unchanged"

    kind = models.TextField(choices=Kind)
    obligation = models.TextField(blank=True)
    step = models.TextField(blank=True)
    report = models.TextField(blank=True)
    market = models.TextField(blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    due = models.DateTimeField(null=True, help_text="Where a deadline was moved to.")
    made_at = models.DateTimeField()
    reason = models.TextField(blank=True, db_default="", default="", help_text="Why a run is held.")

    class Meta:
        indexes = (
            models.Index(fields=["market"], condition=models.Q(kind="held"), name="ruling_held"),
            models.Index(fields=["obligation"], condition=models.Q(kind="moved"), name="ruling_moved"),
        )


class Deadline(models.Model):
    """A tracked deadline that has come near, and its status when last looked at."""

    obligation = models.TextField()
    step = models.TextField(blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    due = models.DateTimeField(db_index=True)
    status = models.TextField(choices=Status, default=Status.UPCOMING)
    met_at = models.DateTimeField(null=True)
    check_at = models.DateTimeField(null=True, help_text="When the clock alone could next change something.")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["obligation", "step", "start"], name="deadline_once"),)
        indexes = (
            models.Index(fields=["check_at"], condition=models.Q(check_at__isnull=False), name="deadline_to_check"),
            models.Index(fields=["obligation", "end"], name="deadline_by_end"),
        )


class Verdict(models.Model):
    """What could be read of one report and market in one period, kept so that its rows are not read again."""

    report = models.TextField()
    market = models.TextField(blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    position = models.BigIntegerField(help_text="The ledger position that it was worked out at.")
    stale_at = models.DateTimeField(null=True, help_text="When the ledger last touched the period, if since then.")
    node_share = models.FloatField()
    expected_as_of = models.DateTimeField(help_text="Later changes to who is expected do not count.")

    gaps = TimeSetField(help_text="The intervals that lack members.")
    whole_since = models.DateTimeField(null=True, help_text="Since when all the other intervals have been whole.")
    not_before = models.DateTimeField(null=True, help_text="When a gap was last closed by anything but new rows.")
    has_values = models.BooleanField(default=False)
    measures = ArrayField(models.TextField(), default=list, help_text="The parts missing from prices.")
    expected = models.IntegerField(default=0, help_text="How many members were expected.")
    absent = ArrayField(models.TextField(), default=list, help_text="The members that the gaps lack.")
    owners_served = models.TextField(blank=True, help_text="The rights whose own rows are all in, one to a line.")
    released_at = ArrayField(models.DateTimeField(), default=list)
    is_derived = models.BooleanField(default=False)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["report", "end", "market", "start"], name="verdict_once"),)
        indexes = (models.Index(fields=["report", "expected_as_of"], name="verdict_by_roster_time"),)


class Alert(models.Model):
    key = models.TextField(unique=True)
    subject = models.TextField()
    body = models.TextField()
    raised_at = models.DateTimeField()
    delivered_at = models.DateTimeField(null=True)
    attempts = models.IntegerField(default=0)
    retry_at = models.DateTimeField(null=True, db_index=True, help_text="Empty once delivered.")
    last_error = models.TextField(blank=True)


class Webhook(models.Model):
    """A follower of the ledger, on an account's behalf."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="webhooks")
    url = models.TextField()
    reports = ArrayField(models.TextField())
    filters = models.JSONField(blank=True, db_default={}, default=dict, help_text="Parameters of the changes.")
    with_rows = models.BooleanField(db_default=False, default=False, help_text="Messages carry the changed rows.")
    secret = models.TextField()
    created_at = models.DateTimeField()
    after = models.BigIntegerField(help_text="The ledger is dealt with up to this sequence number.")
    failures = models.IntegerField(default=0, help_text="Failed attempts since the last delivery.")
    retry_at = models.DateTimeField(null=True, help_text="The next attempt is not before this. Empty while paused.")
    last_error = models.TextField(blank=True)
