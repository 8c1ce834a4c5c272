from django.db import models


class SendingRate(models.Model):
    """The requests that a Scheduling Coordinator has sent in its current minute."""

    sc = models.TextField(primary_key=True)
    since = models.DateTimeField()
    requests = models.IntegerField()


class SetAside(models.Model):
    """An item that the engine refused to publish. It stays unpublished in its own table."""

    source = models.TextField()
    name = models.TextField()
    refusal = models.TextField()
    tried_at = models.DateTimeField()
    master_file = models.BigIntegerField(help_text="The Master File's last ledger entry when it was tried.")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["source", "name"], name="set_aside_once"),)


class IdCounter(models.Model):
    """What one Scheduling Coordinator's ids are made from."""

    sc = models.TextField(primary_key=True)
    tag = models.IntegerField(unique=True)
    last_tick = models.BigIntegerField(default=0)
