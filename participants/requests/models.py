"""A request, its history and its evidence. All three are private to the SC and operators."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from participants.requests.statuses import WITH_OPERATOR, Kind, Status


class ChangeRequest(models.Model):
    code = models.TextField(unique=True)
    """What users know it by. It is random, since a serial number would count other SCs' requests."""
    kind = models.TextField(choices=Kind)
    status = models.TextField(choices=Status)
    sc = models.TextField()
    resources = ArrayField(models.TextField())
    market = models.TextField(default="")
    trade_date = models.DateField(null=True)
    """For a Master File change, the date that it was approved for."""
    parent = models.ForeignKey("self", models.SET_NULL, null=True, related_name="children")
    """What an audit or a claim is about."""
    explanation = models.TextField(default="")
    submitted_at = models.DateTimeField()
    clock_started_at = models.DateTimeField()
    """When it arrived, or when the SC last answered a question."""
    due = models.DateTimeField(null=True)
    """The last instant for its next step."""
    messages = models.JSONField(default=list)
    asked = models.JSONField(default=dict)
    levels = models.JSONField(default=list)
    working = models.JSONField(default=list)
    barred_from = models.DateField(null=True)
    barred_through = models.DateField(null=True)

    class Meta:
        indexes = (models.Index(fields=["sc", "submitted_at"]), models.Index(fields=["status", "due"]))

    def __str__(self) -> str:
        return self.code

    @property
    def is_overdue(self) -> bool:
        return self.status in WITH_OPERATOR and self.due is not None and self.due < timezone.now()


class Event(models.Model):
    request = models.ForeignKey(ChangeRequest, models.CASCADE, related_name="events")
    at = models.DateTimeField()
    actor = models.TextField()
    """Empty when a deadline passed."""
    by_operator = models.BooleanField()
    action = models.TextField()
    status = models.TextField(choices=Status)
    text = models.TextField()

    class Meta:
        ordering = ("pk",)


class Evidence(models.Model):
    request = models.ForeignKey(ChangeRequest, models.CASCADE, related_name="evidence")
    number = models.IntegerField()
    """Counts from 1 within the request."""
    name = models.TextField()
    size = models.IntegerField()
    sha256 = models.TextField()
    content = models.BinaryField()

    class Meta:
        ordering = ("number",)
        constraints = (models.UniqueConstraint(fields=["request", "number"], name="one_file_to_a_number"),)
