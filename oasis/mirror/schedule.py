"""When a period is worth asking for, going by the timeline."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from oasis.mirror.feeds import Feed
from oasis.models import Period
from publishing import calendar
from publishing.declare import Grain
from publishing.support.conf import Setting
from publishing.support.fields import Span
from publishing.timeline.obligations import steps_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at
from publishing.timeline.windows import window_closes

RECHECK_HOURS = Setting(
    "GRIDPOST_MIRROR_RECHECK_HOURS", 12.0, "How often a followed period is fetched again in its correction window."
)
SHORTEST_RETRY, LONGEST_RETRY = timedelta(seconds=30), timedelta(hours=1)


@dataclass
class Schedule:
    feed: Feed
    now: datetime
    rules: Rulebook = field(default_factory=Rulebook)

    def is_missing(self, span: Span, known: Period | None) -> bool:
        """For a single run: never answered, or answered in part before all of it was due."""
        if known is None or known.looked_at is None or known.failures:
            return True
        return (known.reached or span[0]) < span[1] and known.looked_at < self._last_deadline(span)

    def is_due(self, span: Span, known: Period | None) -> bool:
        """For following: something new is due, something is late, or it is time to look for corrections."""
        if known and known.failed_at:
            doublings = min(known.failures - 1, 9)
            wait = min(SHORTEST_RETRY * 2**doublings, LONGEST_RETRY)
            return self.now >= known.failed_at + wait
        if self.is_final(span, known):
            return False
        passed = list(self._deadlines(span, self.now))
        if not passed:
            return False
        deadline = max(due for due, _ in passed)
        if known is None or known.looked_at is None or known.looked_at < deadline:
            return True

        owed_until = max(end for _, end in passed)
        is_late = (known.reached or span[0]) < owed_until
        idle = self.now - known.looked_at
        # What is late is asked for at doubling distances from its deadline.
        if is_late and idle >= max(known.looked_at - deadline, SHORTEST_RETRY):
            return True
        return idle >= timedelta(hours=RECHECK_HOURS.get()) or self.now >= self._closes(span)

    def is_final(self, span: Span, known: Period | None) -> bool:
        return bool(known and known.looked_at and not known.failures and known.looked_at >= self._closes(span))

    def _closes(self, span: Span) -> datetime:
        """An hour after the last correction may be made, so that one made at the last moment is seen."""
        closes = max(self._last_deadline(span), span[1]) + calendar.DAY
        if self.feed.report.market_result:
            day = calendar.trade_date(span[1] - TICK)
            last = window_closes(self.feed.market, day) or window_closes("RTM", day) or day
            closes = max(closes, calendar.at(last + calendar.DAY))
        return closes + calendar.HOUR

    def _last_deadline(self, span: Span) -> datetime:
        return max(at for at, _ in self._deadlines(span, calendar.FOREVER))

    def _deadlines(self, span: Span, until: datetime) -> Iterator[tuple[datetime, datetime]]:
        """For each obligation, its last deadline up to an instant, and where the rows owed by then end."""
        steps = steps_of(self.feed.report, self.feed.market)
        for obligation, step in steps:
            starts = _starts(span, step.period)
            passed = bisect_right(starts, until, key=lambda start: self.rules.due(obligation, step, start))
            if passed:
                owed = span[0] if step.optional else min(period_at(starts[passed - 1], step.period)[1], span[1])
                yield self.rules.due(obligation, step, starts[passed - 1]), owed
        if not steps and until >= span[0]:
            # With no deadline, a listing is looked at once a day, and anything else as each hour ends.
            is_listing = self.feed.report.finest_grain.is_listing
            yield span[0] if is_listing else period_at(min(until, span[1]), Grain.HOUR)[0], span[0]


def _starts(span: Span, grain: Grain) -> list[datetime]:
    first = period_at(span[0], grain)[0]
    if not grain.seconds:
        return sorted({first, period_at(span[1] - TICK, grain)[0]})
    length = timedelta(seconds=grain.seconds)
    return [first + length * n for n in range(-((first - span[1]) // length))]
