"""What a reader must be told beside the rows: that they are under review, or that some are withheld."""

from datetime import timedelta
from typing import NamedTuple

from publishing import calendar, derive, gate
from publishing.models import Withheld

MAX_NAMED = 10


class Caveat(NamedTuple):
    code: str
    """under_review or withheld."""
    message: str


def caveats(reading: gate.Reading) -> list[Caveat]:
    return [*_reviews(reading), *withheld(reading)]


def _reviews(reading: gate.Reading) -> list[Caveat]:
    found = []
    for review in reading.reviews:
        days = calendar.trade_date(review.start), calendar.trade_date(review.end - timedelta(microseconds=1))
        period = "" if review.end >= calendar.FOREVER else f" for {' to '.join(dict.fromkeys(map(str, days)))}"
        found.append(
            Caveat("under_review", f"{reading.report.slug} is under review{period}, and may change: {review.reason}")
        )
    return found


def withheld(reading: gate.Reading) -> list[Caveat]:
    report, query = reading.report, reading.query
    derivation = derive.DERIVATIONS.get(report.slug)
    if not (derivation and derivation.withholds and query.start < query.end):
        return []
    days = calendar.trade_date(query.start), calendar.trade_date(query.end)
    found = Withheld.objects.filter(
        report=report.slug, trade_date__range=days, covers__overlaps=[(query.start, query.end)]
    )
    if "market" in query.filters:
        found = found.filter(market__in=query.filters["market"])
    names = [
        f"{market} {total}".strip()
        for market, total in found.values_list("market", "total").distinct().order_by("market", "total")
    ]
    if not names:
        return []
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    listed = "; ".join(names[:MAX_NAMED]) + more
    return [
        Caveat("withheld", f"Some totals are withheld in some intervals, to hide a participant's own figure: {listed}.")
    ]
