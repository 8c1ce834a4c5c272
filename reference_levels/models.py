from django.db import models


class Computation(models.Model):
    """What one run of a calculation saw. The ledger never changes, so this is enough to run it again."""

    report = models.TextField()
    trade_date = models.DateField()
    position = models.BigIntegerField(help_text="The ledger sequence number that its inputs were read at.")
    constants = models.JSONField()

    class Meta:
        indexes = (models.Index(fields=["report", "trade_date", "position"], name="computation_by_date"),)

    def __str__(self) -> str:
        return f"{self.report} {self.trade_date} at {self.position}"


class OpportunityRun(models.Model):
    """One attempt at a resource's opportunity costs for a month: what it saw, and the solver's answer."""

    resource = models.TextField()
    sc = models.TextField()
    month = models.DateField()
    day = models.DateField()
    """It takes no price from after this date."""
    position = models.BigIntegerField()
    """The ledger sequence number that its inputs were read at."""
    limits_position = models.BigIntegerField()
    """The same for its use limits, which may be earlier."""
    checked_through = models.BigIntegerField()
    """Up to this sequence number, the inputs still gave the same problem."""
    constants = models.JSONField()
    digest = models.TextField(default="")
    answer = models.JSONField(default=dict)
    fault = models.TextField(default="")
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = (models.Index(fields=["month", "resource"], name="opportunity_runs_by_month"),)

    def __str__(self) -> str:
        return f"{self.resource} {self.month:%Y-%m} at {self.position}"

    @property
    def has_succeeded(self) -> bool:
        return self.finished_at is not None and not self.fault
