from django.db import models


class SendingRate(models.Model):
    """The requests that a Scheduling Coordinator has sent in its current minute."""

    sc = models.TextField(primary_key=True)
    since = models.DateTimeField()
    requests = models.IntegerField()
