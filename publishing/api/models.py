from django.db import models


class Selection(models.Model):
    """Key filters too long for a URL, kept so that a `next` link can name them."""

    digest = models.TextField(primary_key=True)
    filters = models.JSONField()
    used_at = models.DateTimeField(db_index=True)
