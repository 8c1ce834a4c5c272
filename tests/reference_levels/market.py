"""A small market whose figures are easy to work by hand."""

from datetime import date

from publishing import calendar, derive
from publishing.timeline.models import Alert
from tests.support import publish, stored

TODAY = date(2026, 7, 16)
TOMORROW, YESTERDAY = TODAY + calendar.DAY, TODAY - calendar.DAY
LONG_AGO = date(1995, 1, 1)


def give(slug, *rows, day=LONG_AGO, **terms):
    return publish(slug, [dict(interval_start=calendar.at(day)) | row for row in rows], **terms)


def register(resource="ACME_1", sc="ACME", day=LONG_AGO, points=((50, 10000), (100, 9000)), **terms):
    """A gas unit whose one segment burns 8 MMBtu/MWh, with $2.80 of O&M."""
    keys = dict(sc=sc, resource=resource)
    usual = dict(resource_type="GEN", fuel_type="GAS", fuel_region="NORTH", baa="CISO", electric_region="CITY")
    usual |= dict(node="HUB", pmin=50, pmax=100, energy_om_adder=2.8)
    give("master-file-resources", keys | usual | terms, day=day, reason="Registered")
    if points:
        curve = [keys | dict(mw=mw, heat_rate=rate) for mw, rate in points]
        give("master-file-heat-rates", *curve, day=day, reason="Registered")


def rates():
    """Transport to NORTH is $0.50, and the grid charge $0.50."""
    give(
        "gas-transport-rates",
        dict(fuel_region="NORTH", gas_hub="GATE", baa="CISO", transport_rate=0.5),
        dict(fuel_region="SOUTH", gas_hub="GATE", baa="CISO", transport_rate=0.75),
    )
    give("grid-management-charges", dict(market_services=0.15, system_operations=0.35))
    give("retail-electricity-rates", dict(electric_region="CITY", on_peak=80, off_peak=60))


def quote(day, *evening, morning=None, **terms):
    rows = [dict(vendor=f"V{n}", quote="NEXT_DAY", price=price) for n, price in enumerate(evening)]
    rows += [dict(vendor="V0", quote="MORNING", price=morning)] if morning else []
    return give("vendor-gas-prices", *(row | dict(gas_hub="GATE") for row in rows), day=day, **terms)


def published(slug, day, *columns, **filters):
    derive.catch_up()
    return stored(slug, day, **{name: [value] for name, value in filters.items()}).select(columns).rows()


def bid_prices(day=TODAY, market="RTM", **filters):
    return [price for (price,) in published("default-energy-bids", day, "price", market=market, **filters)]


def alerts():
    derive.catch_up()
    return [f"{alert.subject}: {alert.body}" for alert in Alert.objects.order_by("pk")]
