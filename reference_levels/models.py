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
