from django.conf import settings
from django.db import models


class SentForm(models.Model):
    """A form that has acted, kept for a while so that the same one does not act again."""

    fingerprint = models.TextField(primary_key=True)
    result = models.TextField()
    """The address of the page that shows what it did."""
    sent_at = models.DateTimeField(db_index=True)


class UnsentForm(models.Model):
    """A form that came after its sign-in had ended. It waits for that account to sign in again."""

    secret = models.TextField(primary_key=True)
    account = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    form = models.JSONField()
    kept_at = models.DateTimeField()
