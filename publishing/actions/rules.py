"""Actions on an obligation as a whole."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import islice

from django.utils import timezone

from publishing import calendar
from publishing.actions.base import acting, among, find_obligation, find_step, find_steps
from publishing.declare.viewers import Viewer
from publishing.models import Draft
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.timeline import arrivals
from publishing.timeline.declare import Feed, Obligation
from publishing.timeline.holds import Hold, hold_on
from publishing.timeline.models import RuleChange, Tracking
from publishing.timeline.obligations import OBLIGATIONS, feeds_timed_by
from publishing.timeline.rules import Rulebook, Time, grace
from publishing.timeline.times import CLOCK, periods, when
from publishing.tracking import board, watch

SAMPLED_PERIODS = 300
"""A day of five-minute runs, or both clock changes' worth of days."""


def track(viewer: Viewer, obligations: Collection[str], without: Collection[str] = ()) -> str:
    """Watch deadlines from now on. The name `all` stands for every obligation that this installation has."""
    with acting(viewer, "track", f"{sorted(obligations)} without {sorted(without)}"):
        chosen = _chosen(obligations)
        if list(obligations) == ["all"]:
            chosen = board.owed_here(chosen)
        slugs = {o.id: {feed.report.slug for feed in o.feeds()} for o in chosen}
        for slug in without:
            among("report", slug, sorted(set().union(*slugs.values())))
        locks.take(watch.LOCK)
        now = timezone.now()
        for obligation in chosen:
            terms = {"obligation": obligation.id, "without": sorted(slugs[obligation.id] & set(without))}
            if not Tracking.objects.filter(**terms, until=None).exists():
                Tracking.objects.filter(obligation=obligation.id, until=None).update(until=now)
                Tracking.objects.create(**terms, since=now)
        watch.look_again_from(slugs, now)
        return f"Tracking {', '.join(slugs)}."


def untrack(viewer: Viewer, obligations: Collection[str]) -> str:
    """Stop watching deadlines from now on. The record so far stays."""
    with acting(viewer, "untrack", f"{sorted(obligations)}"):
        names, now = [obligation.id for obligation in _chosen(obligations)], timezone.now()
        watch.look_again_from(names, now)
        Tracking.objects.filter(obligation__in=names, until=None).update(until=now)
        return f"No longer tracking {', '.join(names)}."


def _chosen(names: Collection[str]) -> list[Obligation]:
    if not names:
        raise Refused("Name at least one obligation, or all.")
    return list(OBLIGATIONS.values()) if list(names) == ["all"] else [find_obligation(name) for name in names]


def set_time(viewer: Viewer, obligation: str, time: str, rule: str = "", step: str = "") -> str:
    """Change a deadline, embargo (earliest) or set release time. An empty rule restores the declared one."""
    # A close that is due this instant waits to see whether it was moved.
    with arrivals.arriving(), acting(viewer, "set time", f"{obligation!r} {step!r} {time!r}: {rule!r}"):
        found, now = find_obligation(obligation), timezone.now()
        find_steps(found, step)
        if among("time", time, Time.values) == Time.DEADLINE:
            declared = find_step(found, step)
            step, rule = declared.name, rule.strip() or declared.deadline
            _parse(rule, when(declared.deadline).counts_from)
        else:
            step, rule = "", rule.strip() or (found.earliest if time == Time.EARLIEST else "")
            if rule and not (time == Time.RELEASE and CLOCK.fullmatch(rule)):
                _parse(rule, None)
        with replanning(feeds_timed_by(found)):
            RuleChange.objects.create(obligation=found.id, step=step, time=time, rule=rule, made_at=now)
            rules = Rulebook()
            # Every result waits for its market's close.
            for affected in OBLIGATIONS.values() if found.sets_close else [found]:
                _require_order(rules, affected, now)
        watch.look_again_from([found.id], now)
        return f"The {time} time of {' '.join(filter(None, [found.id, step]))} is now {rule or 'not set'}."


def _parse(rule: str, counts_from: str | None) -> None:
    try:
        parsed = when(rule)
    except ValueError as error:
        raise Refused(str(error)) from None
    if parsed.counts_from != counts_from:
        origin = f"{counts_from}, as in {counts_from}+60" if counts_from else "its own period, as in D-1 13:00 or H-45"
        raise Refused(f"This time counts from {origin}.")


def _require_order(rules: Rulebook, obligation: Obligation, now: datetime) -> None:
    """Embargo, set release time and deadline must come in that order, or the obligation could not be met."""
    for step in obligation.steps:
        markets = {feed.market for feed in obligation.feeds(step) if feed.report.market_result}
        # Far enough on that no earlier rule still applies.
        ahead = periods(now + calendar.DAY * 1100, calendar.FOREVER, step.period)
        for start, _ in islice(ahead, SAMPLED_PERIODS):
            limit = rules.due(obligation, step, start) + grace(step)
            closes = [rules.close(market, start) for market in markets]
            embargo = max(filter(None, [rules.embargo(obligation, start), *closes, calendar.BEGINNING]))
            if embargo >= limit:
                raise Refused(f"{obligation.id} would be due before its embargo ends or its market closes.")
            if (planned := rules.release_at(obligation, step, start)) and not embargo <= planned < limit:
                raise Refused(f"The release time of {obligation.id} must be from its embargo to before its deadline.")


@contextmanager
def replanning(feeds: Collection[Feed]) -> Iterator[None]:
    """Has these reports' drafts follow whatever change is made inside."""
    slugs, old, now = {feed.report.slug for feed in feeds}, Rulebook(), timezone.now()
    pending = Draft.objects.filter(status__in=Draft.PENDING, report__in=slugs).order_by("submission_id", "pk")
    before = {draft: hold_on(old, draft, now) for draft in pending.select_for_update()}
    yield
    _replan(Rulebook(), before, now)


def _replan(rules: Rulebook, before: dict[Draft, Hold], now: datetime) -> None:
    """Waiting drafts follow the new times, except that a later time which their submitter asked for stays."""
    for draft, was in before.items():
        hold = hold_on(rules, draft, now)
        if hold != was:
            # 1.0.0 did not keep the submitter's time, so any that no rule explains is taken for it.
            asked = draft.requested_at or (None if draft.release_at in was else draft.release_at)
            draft.embargo, draft.release_at = hold.embargo, max(filter(None, [*hold, asked, now]))
            draft.save(update_fields=["embargo", "release_at"])
