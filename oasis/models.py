"""What the mirror remembers."""

from django.contrib.postgres.fields import ArrayField
from django.db import models


class Upstream(models.Model):
    """An OASIS server. Its pace is kept here, so that commands and workers together keep to it."""

    url = models.TextField(unique=True)
    pause = models.FloatField(help_text="Seconds between requests.")
    next_request_at = models.DateTimeField(null=True)
    is_gridpost = models.BooleanField(default=False)
    redirected_to = models.TextField(
        blank=True, default="", db_default="", help_text="The root that it last redirected to, which is asked instead."
    )

    def __str__(self) -> str:
        return self.url


class Period(models.Model):
    """What is known of one day or hour of a report upstream: rows, a gap, or a failure to find out."""

    upstream = models.ForeignKey(Upstream, models.CASCADE, related_name="periods", db_index=False)
    report = models.TextField()
    market = models.TextField(blank=True)
    node = models.TextField(blank=True, help_text="Empty for all nodes.")
    start = models.DateTimeField()
    end = models.DateTimeField()

    looked_at = models.DateTimeField(null=True, help_text="When upstream last answered, with rows or with no data.")
    reached = models.DateTimeField(null=True, help_text="Where its rows ended. Empty for a gap.")
    failures = models.IntegerField(default=0, help_text="Since the last answer.")
    failed_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["upstream", "report", "market", "node", "start"], name="period_once"),
        )

    def __str__(self) -> str:
        return " ".join(filter(None, [self.report, self.market, self.node, str(self.start)]))

    @property
    def status(self) -> str:
        return "failed" if self.failures else "copied" if self.reached else "gap"


class Subscription(models.Model):
    """A report and market that Celery keeps up with."""

    upstream = models.ForeignKey(Upstream, models.CASCADE, related_name="subscriptions")
    report = models.TextField()
    market = models.TextField(blank=True)
    nodes = ArrayField(models.TextField(), default=list, help_text="Empty for all nodes.")
    since = models.DateField(help_text="The first trade date that may still change.")
    next_look_at = models.DateTimeField()
    column_map = models.TextField(blank=True, db_default="", help_text="TOML. Empty if replies are in a known layout.")

    def __str__(self) -> str:
        return " ".join(filter(None, [self.report, self.market, ",".join(self.nodes)]))
