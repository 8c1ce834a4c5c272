"""The power hub prices that a market goes by."""

from cmri.reports.reference_inputs import VENDOR_POWER_PRICES
from reference_levels.snapshot import Row, Snapshot


def hub_quote(snapshot: Snapshot, market: str, hub: str, term: str) -> Row | None:
    """The latest known when the market runs. A date's evening settlement comes too late for its day-ahead market."""
    settled = snapshot.latest_price(VENDOR_POWER_PRICES, ("RTM", hub, term), snapshot.ago(market == "DAM"))
    morning = snapshot.latest_price(VENDOR_POWER_PRICES, ("DAM", hub, term), snapshot.day)
    return max(filter(None, (settled, morning)), key=lambda quote: quote["trade_date"], default=None)
