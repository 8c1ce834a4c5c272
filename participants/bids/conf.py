"""The limits on prices, as settings."""

from participants.bids.facts import Limits
from publishing.support.conf import Setting
from reference_levels.conf import SETTINGS

PRICE_FLOOR = Setting("GRIDPOST_BID_PRICE_FLOOR", -150.0, "The lowest energy bid, in $/MWh.")
CAPACITY_PRICE_CAP = Setting(
    "GRIDPOST_BID_CAPACITY_PRICE_CAP", 250.0, "The highest ancillary service or RUC bid, in $/MW. Recalled."
)
MILEAGE_PRICE_CAP = Setting("GRIDPOST_BID_MILEAGE_PRICE_CAP", 50.0, "The highest mileage bid, in $/MW. Recalled.")
EXPORT_SUPPORT_FACTOR = Setting(
    "GRIDPOST_BID_EXPORT_SUPPORT_FACTOR", 1.0, "Spare MW that a generator needs for each MW of export it supports."
)
KEEP_DAYS = Setting("GRIDPOST_BID_DAYS", 90, "Days after its trade date that a bid can still be listed or copied.")


def limits() -> Limits:
    return Limits(
        soft_cap=float(SETTINGS["soft_cap"].get()),
        hard_cap=float(SETTINGS["hard_cap"].get()),
        floor=PRICE_FLOOR.get(),
        capacity_price=CAPACITY_PRICE_CAP.get(),
        mileage_price=MILEAGE_PRICE_CAP.get(),
        export_support_factor=EXPORT_SUPPORT_FACTOR.get(),
    )
