from datetime import timedelta

import pytest

from publishing import derive
from tests.support import csv_rows, instant, json_rows, publish, stored

pytestmark = pytest.mark.usefixtures("db", "clock")
START = instant("2026-07-15T20:00Z")
UNIT = dict(interval_start=START, sc="ACME", resource="ACME_1")
CLEARED = dict(UNIT, schedule_type="CLEARED")


def derived(slug, *columns):
    derive.catch_up()
    return stored(slug).select(columns).rows()


def test_ancillary_service_results_gather_awards_and_follow_a_correction(acme, rival):
    awards = [dict(CLEARED, market="DAM", product=product, mw=mw) for product, mw in [("EN", 90), ("SR", 10)]]
    publish("da-generation-results", awards)
    publish("da-demand-results", [dict(CLEARED, sc="RIVAL", resource="PUMP", product="NR", mw=4)])
    assert derived("da-as-results", "resource", "as_type", "mw") == [("ACME_1", "SR", 10), ("PUMP", "NR", 4)]
    publish("da-generation-results", [dict(awards[1], mw=12)], reason="Rerun")
    derive.catch_up()
    assert [float(row["mw"]) for row in csv_rows(acme.get("/api/v1/cmri/da-as-results.csv"))] == [12]
    assert [row["resource"] for row in csv_rows(rival.get("/api/v1/cmri/da-as-results.csv"))] == ["PUMP"]


def test_ramp_awards_take_binding_cleared_rows_only():
    ramp = dict(CLEARED, product="FRU", binding="Y", mw=7)
    publish("fmm-schedules", [ramp, dict(ramp, schedule_type="MARKET"), dict(ramp, binding="N", mw=9)])
    publish("rtd-schedules", [dict(CLEARED, product="FRD", mw=3), dict(CLEARED, product="EN", mw=50)])
    assert derived("flex-ramp-resource-awards", "market", "ramp_type", "mw") == [("FMM", "UP", 7), ("RTD", "DOWN", 3)]


def test_base_schedule_views_take_the_snapshot_nearest_the_hour():
    row = dict(UNIT, baa="WEST", schedule_kind="GENERATION")
    snapshots = [("RTM", "T40MIN", 40), ("RTM", "T75MIN", 75), ("DAM", "DA", 1)]
    for market, snapshot, mw in snapshots:
        publish("base-schedules", [dict(row, market=market, snapshot=snapshot, mw=mw)])
    assert derived("rt-base-schedules", "mw") == [(40,)]
    assert derived("da-base-schedules", "mw") == [(1,)]


def test_expected_energy_counts_one_basis():
    row = dict(UNIT, market="RTD", energy_type="OE")
    parts = [("BID", 1, 0.1), ("BID", 2, 0.2), ("DEB", 1, 0.3)]
    publish("expected-energy-allocation", [dict(row, basis=b, segment=n, mwh=mwh) for b, n, mwh in parts])
    assert derived("expected-energy", "total") == [(0.3,)]


def test_flow_impact_is_summed_for_both_the_sc_and_the_crr_holder(acme, caller):
    row = dict(interval_start=START, sc="ACME", crr_holder="HEDGE", constraint="LINE")
    publish("convergence-crr-constraints", [dict(row, node="A", mw=5), dict(row, node="B", mw=-2)])
    derive.catch_up()
    for client in (acme, caller("hedy", grants=["crr-holder:HEDGE"])):
        assert [float(r["mw"]) for r in csv_rows(client.get("/api/v1/cmri/convergence-crr-flow-impact.csv"))] == [3]


def test_gas_burn_is_summed_at_each_level_that_is_named():
    row = dict(interval_start=START, market="DAM", gas_company="GAS", service_area="SOUTH")
    publish("gas-burn-detail", [dict(row, resource=f"U{n}", gas_meter=f"M{n}", gas_burn=n) for n in (1, 2)])
    assert derived("gas-burn-summary", "level", "location", "gas_burn") == [
        ("GAS_COMPANY", "GAS", 3),
        ("GAS_METER", "M1", 1),
        ("GAS_METER", "M2", 2),
        ("SERVICE_AREA", "SOUTH", 3),
    ]


def test_both_parties_and_nobody_else_see_a_trades_latest_status(acme, rival, caller):
    row = dict(interval_start=START, market="DAM", trade="T1", from_sc="ACME", to_sc="RIVAL", trade_type="PHY", mw=25)
    trail = [("2026-07-14T16:00Z", "VALID"), ("2026-07-12T16:00Z", "MATCHED")]
    publish("sibr-trade-audit", [dict(row, status_at=at, trade_status=status) for at, status in trail])
    derive.catch_up()
    seen = [
        [row["trade_status"] for row in csv_rows(client.get("/api/v1/cmri/sibr-trade-status.csv"))]
        for client in (acme, rival, caller("tess", grants=["sc:THIRD"]))
    ]
    assert seen == [["VALID"], ["VALID"], []]


@pytest.mark.parametrize(
    ("market", "advisory", "minutes"), [("rtd", "rtd-advisory-schedules", 5), ("fmm", "rtuc-advisory-schedules", 15)]
)
def test_movement_ends_at_the_same_runs_first_advisory_interval_even_across_midnight(market, advisory, minutes):
    step, midnight = timedelta(minutes=minutes), instant("2026-07-15T07:00Z")
    flag = (lambda value: dict(binding=value)) if market == "fmm" else (lambda value: {})
    energy = dict(CLEARED, product="EN")
    starts = {1: midnight - 2 * step, 2: midnight - step, 3: midnight}
    publish(f"{market}-schedules", [dict(energy, interval_start=s, mw=n, **flag("Y")) for n, s in starts.items()])
    derive.catch_up()
    for n, start in starts.items():
        run = dict(energy, run_start=start - step, **flag("N"))
        publish(advisory, [dict(run, interval_start=start + step * ahead, mw=n * 10 + ahead) for ahead in (1, 2, 3)])
        derive.catch_up()
    assert derived(f"{market}-movement-points", "start_point", "end_point") == [(1, 11), (2, 21), (3, 31)]


def test_the_two_passes_of_the_two_day_ahead_gas_burn_are_kept_apart(db, clock):
    row = dict(interval_start="2026-07-15T19:00Z", market="2DA", gas_company="GASCO", resource="ACME_1")
    publish("gas-burn-detail", [dict(row, market_pass="IFM", gas_burn=3.0), dict(row, market_pass="RUC", gas_burn=4.0)])
    assert derived("gas-burn-summary", "market_pass", "gas_burn") == [("IFM", 3), ("RUC", 4)]


@pytest.mark.parametrize("slug", ["base-schedules", "da-base-schedules", "rt-base-schedules", "load-base-schedules"])
def test_a_coordinator_reads_its_own_base_schedules_and_its_area_reads_all(caller, acme, slug):
    row = dict(interval_start="2026-07-15T19:00Z", baa="PACE", mw=5.0)
    rows = [dict(row, sc=sc, resource=f"{sc}_1") for sc in ("ACME", "RIVAL")]
    publish("load-base-schedules", [dict(row, market="RTM") for row in rows])
    for market, snapshot in (("DAM", "DA"), ("RTM", "T40MIN")):
        publish("base-schedules", [dict(r, market=market, snapshot=snapshot, schedule_kind="GENERATION") for r in rows])
    derive.catch_up()
    url = f"/api/v1/cmri/{slug}.json?date=2026-07-15"
    assert {row["sc"] for row in json_rows(acme, url)} == {"ACME"}
    assert {row["sc"] for row in json_rows(caller("pat", grants=["weim-entity:PACE"]), url)} == {"ACME", "RIVAL"}
