from datetime import timedelta

import pytest

from publishing.staging import release_due
from tests.oasis.derivations.market import LONG_AGO, SCS, give, shown
from tests.support import instant


def award(node, supply, demand):
    rows = [dict(sc="ACME", supply_demand="SUPPLY", mw=supply), dict(sc="BOLT", supply_demand="DEMAND", mw=demand)]
    give("da-convergence-awards", rows, node=node)


def noon(client):
    return [
        (node, mw)
        for hour, node, mw in shown(client, "convergence-net-cleared", "hour_ending", "node", "mw")
        if hour == 13
    ]


def test_net_cleared_tells_no_bids_from_no_net_award(public):
    nodes = [dict(node="QUIET", virtual_bidding=True), dict(node="CLOSED", virtual_bidding=False)]
    give("pnodes", nodes, interval_start=LONG_AGO)
    award("A", 30, 50)
    award("B", 25, 25)
    lost = dict(sc="ACME", resource_type="VIRTUAL", node="LOST", supply_demand="SUPPLY", product="EN", mw=5)
    give("sibr-transactions", [lost], market="DAM", bid_status="CLEAN")
    assert noon(public) == [("A", -20), ("B", 0), ("LOST", 0), ("QUIET", None)]


def test_totals_go_out_at_once_but_nodes_wait_for_the_last_real_time_market(public, clock):
    closes = instant("2026-07-16T04:45Z")
    clock.set(closes - timedelta(seconds=1))
    award("A", 30, 50)
    assert shown(public, "convergence-aggregate-awards", "supply_demand", "mw") == [("DEMAND", 50), ("SUPPLY", 30)]
    release_due()
    assert noon(public) == []
    clock.set(closes)
    release_due()
    assert noon(public) == [("A", -20)]


def test_rare_technologies_are_pooled_and_offers_wait_five_quarters(public, clock):
    offers = [("WIND", 10, 2), ("WIND", 10, 4), ("HYDRO", 20, 5), ("GAS", 1, 9), ("GAS", 2, 7), ("GAS", 3, 8)]
    rows = [
        dict(resource=f"R{n}", generation_type=kind, mw=mw, price=price) for n, (kind, mw, price) in enumerate(offers)
    ]
    give(
        "csp-resource-offers",
        rows,
        sc="ACME",
        solicitation="MONTHLY",
        capability="SYSTEM",
        interval_end=instant("2026-07-20T07:00Z"),
    )
    assert shown(public, "csp-offers", "mw") == []
    clock.set("2027-11-01T07:00Z")
    release_due()
    assert shown(public, "csp-offers", "generation_type", "mw", "price", "resources") == [
        ("AGGREGATED", 40, 4, 3),
        *[("GAS", mw, price, 1) for mw, price in ((2, 7), (3, 8), (1, 9))],
    ]


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        ("HYDRO", [("AGGREGATED", None, None, 1)]),
        ("HYDRO WIND", [("AGGREGATED", None, None, 2)]),
        ("HYDRO GAS GAS GAS", [("AGGREGATED", 40, 2.5, 4)]),
        ("HYDRO GAS GAS GAS" + " WIND" * 4, [("AGGREGATED", 40, 2.5, 4), *[("WIND", 10, n, 1) for n in (5, 6, 7, 8)]]),
    ],
)
def test_no_pool_is_small_enough_to_show_an_offer(public, clock, kinds, expected):
    clock.set("2027-11-01T07:00Z")
    rows = [dict(resource=f"R{n}", generation_type=kind, price=n) for n, kind in enumerate(kinds.split(), start=1)]
    terms = dict(sc="ACME", solicitation="MONTHLY", capability="SYSTEM", interval_end=instant("2026-07-20T07:00Z"))
    give("csp-resource-offers", rows, mw=10, **terms)
    assert shown(public, "csp-offers", "generation_type", "mw", "price", "resources") == expected


def test_crr_adjustments_are_summed_over_holders(public):
    rows = [dict(crr_holder=holder, notional_revenue=10.1, offset_revenue=-2) for holder in SCS]
    give("crr-adjustment-details", rows, constraint="X", crr_id="0", hedge_type="OBLIGATION", crr_type="AGG")
    assert shown(public, "crr-aggregate-adjustments", "notional_revenue", "offset_revenue") == [(30.3, -6)]
