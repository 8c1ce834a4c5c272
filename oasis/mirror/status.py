"""What the mirror has, in words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from oasis.mirror.plan import describe
from oasis.models import Period, SourceDate, Upstream
from publishing import calendar
from publishing.support.fields import Span, union

MAX_SPANS = 8


def of_upstream(upstream: Upstream) -> Iterator[str]:
    yield f"{upstream.url}, a request every {upstream.pause:g} s"
    for subscription in upstream.subscriptions.order_by("report", "market"):
        yield f"Following {subscription}, open from {subscription.since}"
    for followed in upstream.followings.order_by("pk"):
        trouble = f"; failing ({followed.error})" if followed.failures else ""
        yield f"Following {followed} from {followed.since}, read up to entry {followed.after}{trouble}"
    yield from of_periods(upstream.periods.order_by("report", "market", "node").iterator())
    yield from of_dates(upstream.dates.order_by("report", "market", "nodes").iterator())


def of_dates(dates: Iterable[SourceDate]) -> Iterator[str]:
    """The same lines as `of_periods`, for the dates of another Gridpost."""
    spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
    for date in dates:
        outcome = f"failed ({date.error})" if date.failures else "waiting" if date.due_at else "copied"
        subject = " ".join(filter(None, [date.report, date.market, _some(date.nodes)]))
        spans[subject, outcome] += [calendar.day_bounds(date.trade_date)] if date.trade_date else []
    for (subject, outcome), found in spans.items():
        yield f"{subject}: {outcome}" + (f" for {_some([describe(span) for span in union(found)])}" if found else "")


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
