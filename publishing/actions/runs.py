"""Holding back all the results of a market run."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.utils import timezone

from publishing.actions.base import acting, among, words
from publishing.actions.rules import replanning
from publishing.calendar import iso
from publishing.declare.viewers import Viewer
from publishing.support.faults import Refused
from publishing.support.fields import Span
from publishing.timeline.models import Ruling
from publishing.timeline.obligations import OBLIGATIONS, RUNS, feeds_of_run
from publishing.timeline.times import TICK, period_at
from publishing.tracking import watch
from publishing.tracking.coverage import without


def hold_run(viewer: Viewer, market: str, start: datetime, end: datetime | None = None, *, reason: str) -> str:
    """Keep back every result of these market runs that is not yet out, public or private, until they are resumed."""
    with acting(viewer, "hold run", f"{market!r} {iso(start)} to {iso(end or start)}: {reason!r}"):
        reason = words("reason", reason)
        first, last = _runs(market, start, end)
        with _changing(market, (first, last)):
            Ruling.objects.create(
                kind=Ruling.Kind.HELD, market=market, start=first, end=last, made_at=timezone.now(), reason=reason
            )
        return f"Holding the {market} results for {iso(first)} to {iso(last)}."


def resume_run(viewer: Viewer, market: str, start: datetime, end: datetime | None = None) -> str:
    """Lift the hold on market runs, so that their results go out at their planned time."""
    with acting(viewer, "resume run", f"{market!r} {iso(start)} to {iso(end or start)}"):
        first, last = _runs(market, start, end)
        holds = list(Ruling.objects.filter(kind=Ruling.Kind.HELD, market=market, start__lt=last, end__gt=first))
        if not holds:
            raise Refused(f"No {market} run from {iso(first)} to {iso(last)} is held.")
        with _changing(market, (first, last)):
            for hold in holds:
                for since, until in without([(hold.start, hold.end)], [(first, last)]):
                    Ruling.objects.create(
                        kind=hold.kind, market=market, start=since, end=until, made_at=hold.made_at, reason=hold.reason
                    )
                hold.delete()
        return f"Resumed the {market} results for {iso(first)} to {iso(last)}."


def _runs(market: str, start: datetime, end: datetime | None) -> Span:
    if end and end <= start:
        raise Refused("The end is not after the start.")
    grain = RUNS[among("market", market, RUNS)]
    return period_at(start, grain)[0], period_at(end - TICK if end else start, grain)[1]


@contextmanager
def _changing(market: str, span: Span) -> Iterator[None]:
    with replanning(feeds_of_run(market)):
        yield
    watch.look_again(OBLIGATIONS, *span)
