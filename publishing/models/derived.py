"""What the derivations still have to do, and what they have left out."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from publishing.models.ledger import Submission
from publishing.support.fields import TimeSetField


class StalePeriod(models.Model):
    """Part of a derived report's trade date that must be computed again."""

    report = models.TextField()
    trade_date = models.DateField(null=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    causes = ArrayField(
        models.BigIntegerField(), default=list, help_text="Sequence numbers of the inputs that changed."
    )

    class Meta:
        indexes = (models.Index(fields=["report", "trade_date"], name="stale_by_date"),)

    def __str__(self) -> str:
        return f"{self.report} from {self.start} to {self.end}"


class DerivedInput(models.Model):
    """Something that a derivation read, kept with the submission that it made. A withdrawal follows these."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="inputs")
    report = models.TextField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    position = models.BigIntegerField(help_text="It read the ledger up to this sequence number.")

    class Meta:
        indexes = (models.Index(fields=["report", "position"], name="input_by_position"),)

    def __str__(self) -> str:
        return f"{self.report} from {self.start} to {self.end}, at {self.position}"


class Withheld(models.Model):
    """A public total that is left out of some intervals, because it would give away a participant's figure."""

    report = models.TextField()
    market = models.TextField(blank=True)
    trade_date = models.DateField()
    total = models.TextField(help_text="Its keys, and its measure if the report has several.")
    covers = TimeSetField()

    class Meta:
        indexes = (models.Index(fields=["report", "trade_date"], name="withheld_by_date"),)

    def __str__(self) -> str:
        return f"{self.report} {self.market} {self.total} on {self.trade_date}"
