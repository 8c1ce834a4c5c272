"""What the mirror remembers."""

from django.contrib.postgres.fields import ArrayField
from django.db import models


class Upstream(models.Model):
    """An OASIS server or a Gridpost. Its pace is kept here, so that commands and workers together keep to it."""

    url = models.TextField(unique=True)
    pause = models.FloatField(help_text="Seconds between requests.")
    next_request_at = models.DateTimeField(null=True)
    is_gridpost = models.BooleanField(default=False)
    redirected_to = models.TextField(
        blank=True, default="", db_default="", help_text="The root that it last redirected to, which is asked instead."
    )
    has_feed = models.BooleanField(
        null=True, help_text="Whether it has Gridpost's ledger feed. Empty until it is asked."
    )
    token = models.TextField(blank=True, default="", db_default="", help_text="For a Gridpost's private reports.")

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


class Following(models.Model):
    """Reports of another Gridpost whose feed Celery keeps up with."""

    upstream = models.ForeignKey(Upstream, models.CASCADE, related_name="followings")
    reports = ArrayField(models.TextField(), default=list, help_text="Empty for all, as the markets and nodes are.")
    markets = ArrayField(models.TextField(), default=list)
    nodes = ArrayField(models.TextField(), default=list)
    since = models.DateField(help_text="The first trade date.")
    after = models.BigIntegerField(default=0, help_text="The last entry read from the feed.")
    next_look_at = models.DateTimeField()
    failures = models.IntegerField(default=0, help_text="Since the feed last answered.")
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return " ".join(
            filter(None, [",".join(self.reports) or "all reports", *map(",".join, (self.markets, self.nodes))])
        )


class SourceDate(models.Model):
    """How far the copy of one report, market and trade date of another Gridpost has come."""

    upstream = models.ForeignKey(Upstream, models.CASCADE, related_name="dates", db_index=False)
    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField(null=True)
    nodes = ArrayField(models.TextField(), default=list, help_text="Empty for all nodes.")

    position = models.BigIntegerField(default=0, help_text="It is a copy up to this entry of the source's ledger.")
    due_at = models.DateTimeField(null=True, help_text="When to bring it up to date. Empty if it is.")
    is_in_doubt = models.BooleanField(default=False, help_text="Every entry is to be checked, and not only new ones.")
    failures = models.IntegerField(default=0)
    error = models.TextField(blank=True)

    class Meta:
        indexes = (
            models.Index(fields=["report", "trade_date"], name="source_date_by_date"),
            models.Index(fields=["due_at"], condition=models.Q(due_at__isnull=False), name="source_date_due"),
        )

    def __str__(self) -> str:
        return " ".join(filter(None, [self.report, self.market, ",".join(self.nodes), str(self.trade_date or "")]))


class CopiedEntry(models.Model):
    """A release of the source, and what it became here, so that its withdrawal can be followed."""

    date = models.ForeignKey(SourceDate, models.CASCADE, related_name="entries")
    sequence = models.BigIntegerField()
    published_at = models.DateTimeField(help_text="With the sequence number, this names the source's entry.")
    owners = ArrayField(models.TextField())
    start = models.DateTimeField()
    end = models.DateTimeField()
    known_since = models.DateTimeField(help_text="As it was submitted here.")
    submissions = ArrayField(models.BigIntegerField(), help_text="Those whose publications may hold its rows.")

    def __str__(self) -> str:
        return f"Entry {self.sequence} of the source"
