"""What the mirror has, in words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from oasis.mirror.plan import describe
from oasis.models import Period, Upstream
from publishing.support.fields import Span, union

MAX_SPANS = 8


def of_upstream(upstream: Upstream) -> Iterator[str]:
    yield f"{upstream.url}, a request every {upstream.pause:g} s"
    for subscription in upstream.subscriptions.order_by("report", "market"):
        yield f"Following {subscription}, open from {subscription.since}"
    yield from of_periods(upstream.periods.order_by("report", "market", "node").iterator())


def of_periods(periods: Iterable[Period]) -> Iterator[str]:
    """A line for each report, market and outcome. Nodes with the same history share one."""
    spans: dict[tuple[str, str, str, str], list[Span]] = defaultdict(list)
    for period in periods:
        outcome = {"gap": "no data", "failed": f"failed ({period.error})"}.get(period.status, period.status)
        spans[period.report, period.market, outcome, period.node].append((period.start, period.end))
    nodes = defaultdict(list)
    for (report, market, outcome, node), node_spans in spans.items():
        nodes[report, market, outcome, _some([describe(span) for span in union(node_spans)])].append(node)
    for (report, market, outcome, when), names in nodes.items():
        yield f"{' '.join(filter(None, [report, market, _some(names)]))}: {outcome} for {when}"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - MAX_SPANS:,} more" if len(names) > MAX_SPANS else ""
    return ", ".join(names[:MAX_SPANS]) + more
