"""A demo SC's awards follow its bids."""

from datetime import date, timedelta

import polars as pl
import pytest

from gridpost.demo import bidding, feed, fleet
from gridpost.demo.book import Book
from gridpost.demo.rows import listings, rows_for
from participants.bids.models import BidRecord
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.timeline.declare import Feed
from tests.support import json_rows

LONG_DAY = date(2026, 11, 1)
HOUR = calendar.starts(LONG_DAY)[2]
REPORTS_OF = {
    "DAM": ("da-generation-results", "da-demand-results", "da-import-export-schedules"),
    "FMM": ("fmm-schedules",),
    "RTD": ("rtd-schedules",),
}


@pytest.fixture
def alder(caller):
    registered = [table for table in listings.reference_tables(date(2026, 1, 1)) if "master-file" in table.report.slug]
    feed.hand_in_tables(registered)
    return lambda: caller("demo-alder", submits=["sc:ALDER"])


def made(slug, market, start, end):
    return rows_for(Feed(REPORTS[slug], market), start, end, Book())


def awards(market, start, end):
    rows = pl.concat([made(slug, market, start, end) for slug in REPORTS_OF[market]], how="diagonal")
    return rows.filter(product="EN", schedule_type="CLEARED")


def send(client, resource, **components):
    bid = {"market": "RTM", "trade_date": str(LONG_DAY), "resource": resource, **components}
    reply = client.post("/api/v1/sibr/bids/", {"sc": "ALDER", "bids": [bid]}, content_type="application/json")
    [outcome] = reply.json()["rows"]
    assert outcome["status"] in ("VALID", "MODIFIED"), outcome
    return outcome["id"]


def by_the_rules(bid, hour, lmp, is_demand):
    """Worked from the bid's JSON, apart from the demo's own clearing."""
    schedules = [each["mw"] for each in bid["self_schedules"] if each["interval_start"] == hour]
    curves = [each["curve"] for each in bid["energy"] if each["interval_start"] == hour]
    mw = sum(schedules) if schedules else min([0, *(curve[0][0] for curve in curves)])
    for curve in curves:
        for (_, price), (top, _) in zip(curve, curve[1:], strict=False):  # noqa: RUF007
            if price >= lmp if is_demand else price <= lmp:
                mw = max(mw, top)
    return mw


@pytest.mark.parametrize(
    ("market", "bid_market", "lead"), [("DAM", "DAM", timedelta(hours=20)), ("RTD", "RTM", timedelta(hours=2))]
)
def test_every_resource_is_bid_for_and_awarded_what_its_bid_asks(alder, clock, market, bid_market, lead):
    start, end = calendar.day_bounds(LONG_DAY) if market == "DAM" else (HOUR, HOUR + calendar.HOUR)
    clock.set(start - lead)
    client = alder()
    bidding.send_due()
    assert not BidRecord.objects.filter(status__in=["REJECTED", "INVALID"]).values_list("resource", "messages")

    sent = json_rows(client, f"/api/v1/sibr/bids/?date={LONG_DAY}&market={bid_market}")
    stands = [row["stands"] for row in sent]
    prices = made(f"lmp-{market.lower()}", market, start, end)
    rows = awards(market, start, end).filter(sc="ALDER").join(fleet.RESOURCES, on="resource")
    rows = rows.join(prices, on=["interval_start", "node"])
    assert rows["resource"].n_unique() == (14 if market == "DAM" else 10)
    for row in rows.to_dicts():
        hour = calendar.iso(row["interval_start"].replace(minute=0))
        own = [{"energy": [], "self_schedules": []} | bid for bid in stands if bid["resource"] == row["resource"]]
        [bid] = [bid for bid in own if hour in str([bid["energy"], bid["self_schedules"]])]
        assert row["mw"] == by_the_rules(bid, hour, row["lmp"], row["is_demand"]), row


@pytest.mark.parametrize(("price", "awarded"), [(-140, 300), (990, 0)])
def test_a_visitors_bid_is_left_standing_and_the_system_still_balances(alder, clock, price, awarded):
    clock.set(HOUR - timedelta(hours=5))
    client = alder()
    curve = {"interval_start": calendar.iso(HOUR), "curve": [[60, price], [300, price]]}
    number = send(client, "SIM_GAS_STEAM", energy=[curve])
    clock.set(HOUR - timedelta(hours=2))
    bidding.send_due()
    assert BidRecord.objects.get(pk=number).is_standing

    rows = awards("RTD", HOUR, HOUR + calendar.HOUR).join(fleet.RESOURCES, on="resource")
    assert rows.filter(resource="SIM_GAS_STEAM")["mw"].to_list() == [awarded] * 12
    usual = rows_for(Feed(REPORTS["rtd-schedules"], "RTD"), HOUR, HOUR + calendar.HOUR).filter(product="EN")
    assert rows["mw"].sum() == pytest.approx(usual["mw"].sum(), abs=1)


def test_the_simulation_never_writes_over_a_bid_that_was_sent(alder, clock):
    clock.set(calendar.at(LONG_DAY) - timedelta(hours=20))
    alder()
    bidding.send_due()
    clock.advance(timedelta(hours=8))

    for market in ("DAM", "RTM"):
        invented = made("sibr-transactions", market, *calendar.day_bounds(LONG_DAY)).filter(resource_type="GENERATOR")
        assert set(invented["sc"]) == {"CEDAR", "DOGWOOD"}
    missed = made("sibr-transactions", "DAM", *calendar.day_bounds(LONG_DAY - 5 * calendar.DAY))
    assert "ALDER_GAS" in missed["resource"]
