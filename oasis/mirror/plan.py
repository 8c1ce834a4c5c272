"""From what is wanted and what is known, to requests that the real server accepts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from oasis.mirror.feeds import Feed
from oasis.models import Period, Upstream
from publishing import calendar
from publishing.declare import Grain
from publishing.support.fields import Span
from publishing.timeline.times import TICK, periods

# The cap is 31 days, which a clock change would overrun by an hour, and some say that exactly 31 is refused.
MAX_DAYS = 30
MAX_NODES = 10
ALL_NODES = ""

Known = dict[tuple[str, Span], Period]


@dataclass(frozen=True)
class Request:
    feed: Feed
    nodes: tuple[str, ...]
    periods: tuple[Span, ...]
    """One after another."""

    @property
    def span(self) -> Span:
        return self.periods[0][0], self.periods[-1][1]

    def __str__(self) -> str:
        nodes = f"{len(self.nodes)} nodes" if len(self.nodes) > 1 else self.nodes[0]
        return " ".join(filter(None, [str(self.feed), describe(self.span), nodes]))

    def cut(self, most_periods: int, most_nodes: int) -> list["Request"]:
        return [
            replace(self, periods=self.periods[p : p + most_periods], nodes=self.nodes[n : n + most_nodes])
            for p in range(0, len(self.periods), most_periods)
            for n in range(0, len(self.nodes), most_nodes)
        ]


def describe(span: Span) -> str:
    """In trade dates, with hours ending where it is not whole days."""
    ends = span[0], span[1] - TICK
    is_days = all(instant == calendar.at(calendar.trade_date(instant)) for instant in span)
    names = [f"{calendar.trade_date(at)}{'' if is_days else f' HE{calendar.hour_ending(at)}'}" for at in ends]
    return " to ".join(dict.fromkeys(names))


def known(upstream: Upstream, feed: Feed, nodes: Sequence[str], span: Span) -> Known:
    found = upstream.periods.filter(
        report=feed.report.slug, market=feed.market, node__in=nodes or [ALL_NODES], end__gt=span[0], start__lt=span[1]
    )
    return {(period.node, (period.start, period.end)): period for period in found}


def requests(
    upstream: Upstream, feed: Feed, nodes: Sequence[str], span: Span, is_wanted: Callable[[Span, Period | None], bool]
) -> list[Request]:
    """Nodes that lack the same periods are asked for together."""
    copied = known(upstream, feed, nodes, span)
    in_span = list(periods(*span, feed.period))
    if feed.report.grain is Grain.STATIC:
        # Only the current version of a listing is asked for.
        current = max(span[0], calendar.at(calendar.today()))
        begun = [period for period in in_span if period[0] <= current]
        in_span = begun[-1:]

    nodes_by_run = defaultdict(list)
    for node in nodes or [ALL_NODES]:
        wanted = [period for period in in_span if is_wanted(period, copied.get((node, period)))]
        for run in _runs(wanted):
            nodes_by_run[run].append(node)

    max_days = 1 if feed.is_bundled else MAX_DAYS
    pieces: list[Request] = []
    for run, run_nodes in sorted(nodes_by_run.items()):
        whole = Request(feed, tuple(run_nodes), run)
        pieces += whole.cut(max_days, MAX_NODES)
    return pieces


def _runs(spans: list[Span]) -> Iterator[tuple[Span, ...]]:
    first = 0
    for n, span in enumerate(spans, start=1):
        if n == len(spans) or spans[n][0] != span[1]:
            yield tuple(spans[first:n])
            first = n
