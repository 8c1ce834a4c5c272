from django.db import models

from participants.bids.bid import OPEN, STANDING, Bid, Status
from participants.bids.stored import from_json


class BidRecord(models.Model):
    """One bid as it was sent or generated, and as it stands. A replacement is another record."""

    sc = models.TextField()
    market = models.TextField()
    trade_date = models.DateField()
    period_start = models.DateTimeField()
    resource = models.TextField(blank=True)
    node = models.TextField(blank=True)
    supply_demand = models.TextField(blank=True)
    resource_type = models.TextField()
    node_type = models.TextField(blank=True)

    received_at = models.DateTimeField()
    sender = models.TextField(blank=True, help_text="Empty if Gridpost generated it.")
    channel = models.TextField(blank=True)
    sent = models.JSONField(null=True)
    corrected = models.JSONField(null=True, help_text="What stands, if that is not what was sent.")

    status = models.TextField(choices=[(status.value, status.value) for status in Status])
    status_at = models.DateTimeField()
    messages = models.JSONField(default=list)

    judged_by = models.TextField(blank=True, db_default="", help_text="A digest of what it was last judged by.")
    follows_cap = models.BooleanField(default=False, help_text="A change of caps or default bids may change it.")
    raised_when_sent = models.JSONField(default=list, help_text="The hours whose cap was raised when it arrived.")
    verified = models.JSONField(
        null=True,
        help_text="Cost-verified prices by hour. Null if it has never had any, and empty if it has lost them.",
    )

    class Meta:
        indexes = (
            models.Index(fields=["trade_date", "sc", "market"], name="bids_of_a_day"),
            models.Index(fields=["market", "period_start"], condition=models.Q(status__in=OPEN), name="open_bids"),
            models.Index(fields=["trade_date"], condition=models.Q(verified__isnull=False), name="verified_bids"),
        )
        constraints = (
            models.UniqueConstraint(
                fields=["sc", "market", "period_start", "resource", "node", "supply_demand"],
                condition=models.Q(status__in=STANDING),
                name="one_standing_bid",
            ),
        )

    def __str__(self) -> str:
        return f"bid {self.pk}"

    @property
    def key(self) -> tuple[object, ...]:
        return self.sc, self.market, self.period_start, self.resource, self.node, self.supply_demand

    @property
    def name(self) -> str:
        return f"{self.node} virtual {self.supply_demand.lower()}" if self.supply_demand else self.resource

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def is_standing(self) -> bool:
        return self.status in STANDING

    def as_sent(self) -> Bid:
        return from_json(self.sent)

    def as_it_stands(self) -> Bid:
        return from_json(self.corrected or self.sent)


class BidEvent(models.Model):
    """A change of a bid's status or content. Those not yet filed are the reports' backlog."""

    bid = models.ForeignKey(BidRecord, models.CASCADE, related_name="events")
    at = models.DateTimeField()
    status = models.TextField()
    channel = models.TextField(blank=True)
    messages = models.JSONField(default=list)
    is_filed = models.BooleanField(default=False)

    class Meta:
        indexes = (models.Index(fields=["bid"], condition=models.Q(is_filed=False), name="unfiled_bid_events"),)


class Filing(models.Model):
    """The groups of `sibr-transactions` that a bid was last published in. Only the sweep that publishes writes here."""

    bid = models.OneToOneField(BidRecord, models.CASCADE, primary_key=True, related_name="+")
    groups = models.JSONField()


class Window(models.Model):
    """How far one period of one market has come."""

    market = models.TextField()
    start = models.DateTimeField()
    closes_at = models.DateTimeField()
    created_at = models.DateTimeField()
    revalidated_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)
    is_filed = models.BooleanField(default=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["market", "start"], name="one_bid_window"),)
