from django.db import models


class Allowance(models.Model):
    """An address's anonymous requests in its current minute. Unlogged: a crash may forget them."""

    address = models.TextField(primary_key=True)
    since = models.DateTimeField()
    requests = models.IntegerField()


class Tick(models.Model):
    """When a message from beat last came through a queue."""

    queue = models.TextField(primary_key=True)
    at = models.DateTimeField()


class RefusalCount(models.Model):
    origin = models.TextField(primary_key=True)
    count = models.BigIntegerField(default=0)
