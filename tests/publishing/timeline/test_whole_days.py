"""Every obligation of a trade date, through the real tasks under a controlled clock."""

import heapq
from collections import Counter, defaultdict
from datetime import date, timedelta
from functools import partial
from itertools import count

import pytest

from publishing import actions, calendar
from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft, Publication
from publishing.timeline.models import Alert, Deadline
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import period_at, when
from publishing.tracking import board
from tests.publishing.timeline.support import hand_in, run_tasks, table
from tests.support import DAY

pytestmark = pytest.mark.slow
SECOND, MINUTE, HOUR = timedelta(seconds=1), timedelta(minutes=1), calendar.HOUR
RELEASE, DERIVE = "publishing.tasks.release_due", "publishing.tasks.derive_reports"
CATCH_UP_EVERY = 8 * HOUR
"""How often the other tasks run; after each step, they take minutes. Derived reports are handed in too."""


class Market:
    """Tracks each obligation around the date's own deadlines, and feeds whatever falls due meanwhile."""

    def __init__(self, clock, day, withheld=None, every_report=False):
        self.clock, self.withheld, self.kept_back = clock, withheld, []
        self.agenda, self.order, self.batches = [], count(), defaultdict(dict)
        self.caught_up_at = calendar.BEGINNING
        self.every_report, rules = every_report, Rulebook()
        for obligation in board.owed_here(OBLIGATIONS.values()):
            dues = [rules.due(*slot[:3]) for slot in board.slots([obligation], *calendar.day_bounds(day))]
            if dues:
                # Longer periods are watched from one deadline to the next only if those are close.
                close = max(dues) - min(dues) < calendar.DAY * 8
                for first, last in [(min(dues), max(dues))] if close else [(due, due) for due in dues]:
                    self.plan(rules, obligation, first, last)
        for at, tables in self.batches.items():
            self.at(at, partial(self.feed, list(tables.values())))

    def plan(self, rules, obligation, first, last):
        # One report for each deadline keeps a run short.
        fed = {obligation.feeds(step)[0].report.slug for step in obligation.steps} | {self.withheld}
        without = set() if self.every_report else slugs(obligation) - fed
        self.at(first - SECOND, partial(actions.track, SYSTEM, [obligation.id], without))
        self.at(last + SECOND, partial(actions.untrack, SYSTEM, [obligation.id]))
        self.at(last + 10 * MINUTE)
        for entry in board.due_between(first, last + SECOND, [obligation]):
            slot, step = entry.slot, entry.slot.step
            # A refresh comes just in time. The rest comes a day at once, so early that only embargoes keep it back.
            span = slot[2:] if step.repeats or not step.period.seconds else period_at(slot.start, Grain.DAY)
            at = entry.due - MINUTE if step.repeats else rules.due(obligation, step, span[0]) - 30 * HOUR
            if step.period is Grain.YEAR:
                self.at(
                    at, partial(actions.nothing_to_report, SYSTEM, obligation.id, span[0], reports=slugs(obligation))
                )
                span = period_at(span[0], Grain.DAY)
            for report, market in (feed for feed in obligation.feeds(step) if feed.report.slug not in without):
                key = (report.slug, market, *span)
                self.batches[at][key] = (*key, obligation.steps.index(step) if step.repeats else 0)

    def at(self, moment, action=None):
        heapq.heappush(self.agenda, (moment, next(self.order), action))

    def feed(self, wanted):
        self.kept_back += [part for part in wanted if part[0] == self.withheld]
        if tables := [table(*part) for part in wanted if part[0] != self.withheld]:
            for release_at in {outcome.release_at for outcome in hand_in(*tables, reason="Refreshed").outcomes} - {
                None
            }:
                self.at(release_at - SECOND)
                self.at(release_at)

    def run(self):
        while self.agenda:
            moment = self.agenda[0][0]
            self.clock.set(moment)
            while self.agenda and self.agenda[0][0] == moment:
                if action := heapq.heappop(self.agenda)[2]:
                    action()
            run_tasks(RELEASE)
            if moment - self.caught_up_at >= CATCH_UP_EVERY or not self.agenda:
                self.caught_up_at = moment
                if self.every_report:
                    run_tasks(DERIVE)
                run_tasks()


def slugs(obligation):
    return {feed.report.slug for feed in obligation.feeds()}


def statuses(client, day):
    rows = client.get(f"/api/v1/timeline/?date={day}").json()["rows"]
    return Counter((row["obligation"], row["status"]) for row in rows)


def not_on_time(client, day):
    return {pair: number for pair, number in statuses(client, day).items() if pair[1] != "on_time"}


def opens(publication):
    """The earliest lawful time, worked out apart from the code that holds drafts."""
    report, market, start = REPORTS[publication.report], publication.market, publication.period_end - SECOND
    named = [OBLIGATIONS[due.obligation] for due in report.obligations if market in (due.markets or [market])]
    times = [when(o.earliest).opening(period_at(start, o.steps[0].period)[0]) for o in named if o.earliest]
    if report.market_result and market in ("DAM", "RUC"):
        times.append(when("D-1 10:00").opening(publication.period_start))
    if report.market_result and market in ("HASP", "FMM", "RTUC", "STUC", "RTD", "RTM"):
        times.append(when("H-75").opening(start if report.grain_of(market).seconds else publication.period_start))
    return max(times, default=calendar.BEGINNING)


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_every_obligation_is_on_time_and_nothing_is_early(public, clock, day, hours):
    Market(clock, day, every_report=True).run()
    assert not_on_time(public, day) == {}
    found = statuses(public, day)
    # Nobody may send here. `tests/participants` runs the days of bids and trades.
    assert {name for name, _ in found} == {name for name, o in OBLIGATIONS.items() if o.steps and not o.for_senders}
    assert [found[f"{run}-public", "on_time"] for run in ("hasp", "fmm", "rtd")] == [hours, hours * 4, hours * 12]
    assert Deadline.objects.filter(status="on_time").count() >= found.total()
    # Sample rows have one owner, so totals are rightly withheld, and no default bid can be calculated.
    assert list(Alert.objects.filter(key__regex="^(near|missed|refused|derive):").values_list("subject", "body")) == []
    assert not Draft.objects.filter(submission__origin="loaded", status__in=[*Draft.PENDING, "refused"]).exists()
    assert Publication.objects.filter(origin="derived").exists()
    assert [str(p) for p in Publication.objects.all() if p.published_at < opens(p)] == []


def test_a_withheld_feed_makes_just_its_obligations_overdue_once_and_then_late(public, clock, outbox):
    market = Market(clock, DAY, withheld="demand-forecast")
    market.run()
    owed = {"demand-7da": 1, "demand-2da": 1, "rtd-public": 288}
    assert not_on_time(public, DAY) == {(name, "overdue"): number for name, number in owed.items()}

    def emailed():
        lines = [
            line for message in outbox for line in message.body.splitlines() if line.startswith(("Overdue", "Late"))
        ]
        assert len(set(lines)) == len(lines)
        return Counter(line.split()[1] for line in lines)

    assert emailed() == owed
    hand_in(*(table(*part) for part in market.kept_back))
    run_tasks()
    assert not_on_time(public, DAY) == {(name, "late"): number for name, number in owed.items()}
    assert {r.obligation.id: r.late for r in board.record(DAY.replace(day=1), DAY) if r.late or r.overdue} == owed
    assert emailed() == owed
