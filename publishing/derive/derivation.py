"""How a report is declared to follow from others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from publishing import calendar
from publishing.declare import Grain, Report
from publishing.models import Publication
from publishing.support.fields import Span
from publishing.timeline.times import TICK, period_at


def same_date(publication: Publication) -> Iterable[date | None]:
    return [publication.trade_date]


@dataclass(frozen=True, kw_only=True)
class Derivation:
    output: Report
    inputs: tuple[Report, ...]
    compute: Callable[[date], pl.DataFrame]
    """All the output's rows for a trade date. A listing's are computed whole, whatever the date."""
    affects: Callable[[Publication], Iterable[date | None]] = same_date
    """The output's trade dates that a publication of an input bears on."""
    release_at: Callable[[date], datetime] | None = None
    """Holds a trade date's rows beyond the output's embargo."""
    within: Grain | None = None
    """Each such interval of the output depends on that interval of the inputs alone.

    Only the intervals that a publication touches are then computed, and `rows_on` gives only their rows.
    """
    looks_ahead: timedelta = timedelta(0)
    """How far past such an interval it reads as well."""
    reaches: Callable[[Publication], tuple[date, date]] | None = None
    """The first and last dates that may have drawn on a publication, where `affects` gives fewer."""
    covers: Callable[[date], bool] = lambda _: True
    """Whether this installation derives a date at all."""
    can_wait: bool = False
    """It is held long past its date. So after a slow computation a worker rests, and takes later changes together."""
    withholds: bool = False
    """It leaves out totals that would give away a participant, and says which through `withheld.note`."""

    def span(self, publication: Publication, day: date | None) -> Span:
        """The part of a date that a publication of an input bears on."""
        first, end = self.whole(day)
        source = next((report for report in self.inputs if report.slug == publication.report), None)
        if not (self.within and source and source.fits_in_days):
            return first, end
        start = period_at(publication.period_start - self.looks_ahead, self.within)[0]
        finish = period_at(publication.period_end - TICK, self.within)[1]
        return max(first, start), min(end, finish)

    def whole(self, day: date | None) -> Span:
        if day is None or self.output.finest_grain.is_listing:
            return calendar.BEGINNING, calendar.FOREVER
        return calendar.day_bounds(day)
