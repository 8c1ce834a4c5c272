"""The two generic stores. Only `publishing.store` touches these tables."""

from django.contrib.postgres.fields import ArrayField
from django.db import models


class Series(models.Model):
    """A combination of a report's text keys, numbered from 0 in order of arrival."""

    report = models.TextField()
    number = models.IntegerField()
    key = ArrayField(models.TextField())

    class Meta:
        verbose_name_plural = "series"
        constraints = (models.UniqueConstraint(fields=["report", "number"], name="series_number"),)

    def __str__(self) -> str:
        return f"{self.report} {self.key}"


class Block(models.Model):
    """Points of `width` neighbouring series on one trade date, each with its publication."""

    report = models.TextField()
    trade_date = models.DateField()
    first_series = models.IntegerField()
    width = models.SmallIntegerField()
    first_second = models.IntegerField(help_text="Earliest interval start, in seconds into the trade date.")
    last_second = models.IntegerField()
    encoding = models.TextField()
    payload = models.BinaryField()

    # A day block of five-minute data has these, so that its series can be added up without their values.
    pattern_bytes = models.IntegerField(null=True, help_text="How much of the payload says whose each point is.")
    subtotals = models.BinaryField(null=True)

    class Meta:
        abstract = True
        indexes = (
            models.Index(fields=["report", "first_series", "trade_date"], name="%(class)s_by_series"),
            models.Index(fields=["report", "trade_date"], name="%(class)s_by_date"),
        )


class DayBlock(Block):
    """A few series over a long stretch: quick to read for one node."""


class RunBlock(Block):
    """Many series over a few intervals: quick to append. Gathered as they pile up, and merged when the day is over."""


class RecordBatch(models.Model):
    """The typed rows of one publication; or, in a shared batch, some rows of the publications of one submission."""

    publication = models.BigIntegerField(db_index=True, help_text="In a shared batch, the lowest id.")
    encoding = models.TextField()
    payload = models.BinaryField()

    # What a shared batch holds, so that a read can pass it by.
    report = models.TextField(blank=True, default="")
    trade_date = models.DateField(null=True)
    last_publication = models.BigIntegerField(null=True)
    first_series = models.IntegerField(null=True)
    first_start = models.DateTimeField(null=True)
    last_start = models.DateTimeField(null=True)
    first_key = models.BigIntegerField(null=True, help_text="The least value of the first key that is not text.")
    last_key = models.BigIntegerField(null=True)

    class Meta:
        indexes = (
            models.Index(
                fields=["report", "trade_date", "last_start"], condition=~models.Q(report=""), name="batch_by_date"
            ),
        )

    def __str__(self) -> str:
        return f"Records of publication id {self.publication}"
