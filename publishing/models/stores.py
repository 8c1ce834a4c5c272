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

    class Meta:
        abstract = True
        indexes = (
            models.Index(fields=["report", "first_series", "trade_date"], name="%(class)s_by_series"),
            models.Index(fields=["report", "trade_date"], name="%(class)s_by_date"),
        )


class DayBlock(Block):
    """A few series over a long stretch: quick to read for one node."""


class RunBlock(Block):
    """Many series over a few intervals: quick to append. Merged into day blocks as they pile up."""


class RecordBatch(models.Model):
    """The typed rows of one publication."""

    publication = models.BigIntegerField(db_index=True)
    encoding = models.TextField()
    payload = models.BinaryField()

    def __str__(self) -> str:
        return f"Records of publication id {self.publication}"
