from datetime import date

import pytest

from publishing.declare import Grain
from tests.oasis.derivations.market import SCS, each_sc, give, minutes, register, shown, whole_day
from tests.support import publish

ENERGY = dict(product="EN", schedule_type="CLEARED")


def generate(rows, **terms):
    give("da-generation-results", rows, market="DAM", **ENERGY, **terms)


def schedules(client):
    return shown(client, "load-resource-schedules", "area", "schedule", "mw")


def test_a_total_counts_cleared_energy_once(public):
    generate(each_sc(10, 20, 30))
    generate(each_sc(10, 20, 30, schedule_type="MARKET") + each_sc(5, 5, 5, product="SR"))
    give("da-demand-results", each_sc(1, 2, 3, unit="L"), **ENERGY)
    give("da-import-export-schedules", each_sc(4, 4, 4, unit="T"), scheduling_point="P", direction="E", **ENERGY)
    assert schedules(public) == [
        ("Caiso_Totals", kind, mw) for kind, mw in (("Export", 12), ("Generation", 60), ("Load", 6))
    ]


@pytest.mark.parametrize("values", [(10,), (10, 20), (10, 0, 0)])
def test_a_total_that_would_give_away_a_participant_is_withheld(public, values):
    generate(each_sc(*values) + each_sc(*values, unit="2") + each_sc(*values, unit="3"))
    assert schedules(public) == []


def test_the_fewest_owners_is_a_setting(public, settings):
    settings.GRIDPOST_FEWEST_OWNERS = 1
    generate(each_sc(10))
    assert schedules(public) == [("Caiso_Totals", "Generation", 10)]


def test_areas_appear_once_resources_are_placed(public):
    generate(each_sc(10, 20, 30) + each_sc(1, 2, 3, unit="2"))
    register("resource-locations", area="TAC_NORTH")
    assert schedules(public) == [("Caiso_Totals", "Generation", 66)]
    register("resource-locations", unit="2", area="TAC_SOUTH")
    assert [(area, mw) for area, _, mw in schedules(public)] == [
        ("Caiso_Totals", 66),
        ("TAC_NORTH", 60),
        ("TAC_SOUTH", 6),
    ]


def test_a_withheld_area_cannot_be_had_by_subtraction(public):
    register("resource-locations", area="TAC_NORTH")
    register("resource-locations", unit="2", area="TAC_SOUTH")
    generate(each_sc(10, 20, 30) + each_sc(7, unit="2"))
    assert schedules(public) == [("Caiso_Totals", "Generation", 67)]


def test_other_balancing_areas_are_left_out(public):
    register("master-file-resources", unit="2", weim_participant=True)
    generate(each_sc(10, 20, 30) + each_sc(1, 2, 3, unit="2"))
    assert schedules(public) == [("Caiso_Totals", "Generation", 60)]


def test_a_correction_reaches_the_total_without_its_private_reason(public):
    generate(each_sc(10, 20, 30))
    assert schedules(public) == [("Caiso_Totals", "Generation", 60)]
    generate(each_sc(15), reason="ACME_1 tripped")
    assert schedules(public) == [("Caiso_Totals", "Generation", 65)]
    ledger = public.get("/api/v1/publications/?report=load-resource-schedules")
    assert len(ledger.json()["rows"]) == 2
    assert "ACME" not in ledger.text


def test_real_time_runs_tell_imports_from_generation(public):
    register("resource-locations", unit="T", direction="I")
    rows = each_sc(10, 20, 30, effective_intertie="") + each_sc(1, 2, 3, unit="T", effective_intertie="MALIN")
    give("rtd-schedules", rows, **ENERGY)
    give(
        "hasp-schedules",
        [row | {"interval_start": at} for row in rows for at in minutes(0, 15, 30, 45, 60)],
        binding="N",
        **ENERGY,
    )
    give("da-ruc-capacity", each_sc(5, 5, 5, column="capacity"))
    assert shown(public, "load-resource-schedules", "market", "schedule", "mw") == [
        *[(market, *total) for market in ("HASP", "RTD") for total in (("Generation", 60), ("Import", 6))],
        ("RUC", "Generation", 15),
    ]


def test_an_intertie_of_unknown_direction_withholds_its_interval(public):
    register("resource-locations", area="TAC_NORTH")
    give(
        "rtd-schedules",
        each_sc(10, 20, 30, effective_intertie="") + each_sc(1, unit="T", effective_intertie="MALIN"),
        **ENERGY,
    )
    assert schedules(public) == []


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2025, 11, 2), 25)])
def test_short_and_long_days_have_every_hour(public, day, hours):
    for sc in SCS:
        publish("da-demand-results", whole_day(day, Grain.HOUR, sc=sc, resource=sc, mw=1.0, **ENERGY))
    assert shown(public, "load-resource-schedules", "mw", day=day) == [3] * hours


def test_expected_energy_counts_one_basis(public):
    rows = each_sc(1, 2, 3, column="mwh", basis="BID") + each_sc(1, 2, 3, column="mwh", basis="DEB")
    give("expected-energy-allocation", rows, market="RTD", energy_type="OE", segment=1)
    assert shown(public, "system-expected-energy", "energy_type", "mwh") == [("OE", 6)]


def test_must_run_totals(public):
    register("master-file-resources", rmr_capacity=100)
    give("da-rmr-dispatches", each_sc(1, 2, 3, dispatch_type="MARKET") + each_sc(9, dispatch_type="MANUAL"))
    assert shown(public, "rmr", "available_mw", "determined_mw", "manual_mw") == [(300, 6, None)]


def test_ramp_awards_and_movement_are_totalled_by_area(public):
    register("master-file-resources", baa="PACE", resource_type="GEN")
    give("flex-ramp-resource-awards", each_sc(1, 2, 3), market="RTD", ramp_type="UP")
    give("resource-movement", each_sc(4, -5, 6, column="uncertainty_movement"), market="RTD")
    assert shown(public, "flex-ramp-aggregate-awards", "baa", "mw") == [("EIM_AREA", 6), ("PACE", 6)]
    assert shown(public, "uncertainty-movement", "baa", "category", "mw") == [
        ("EIM_AREA", "Supply", 5),
        ("PACE", "Supply", 5),
    ]


def test_commitments_are_totalled_with_and_without_resource_adequacy(public):
    for unit in "12":
        register("master-file-resources", unit=unit, pmin=10, pmax=100)
    register("resource-locations", resource_adequacy=True)
    units = [row for unit in "12" for row in each_sc(1, 2, 3, column="minimum_load_cost", unit=unit)]
    give(
        "commitment-cost-details",
        [u | {"interval_start": at} for u in units for at in minutes(0, 5)],
        market="DAM",
        iso_committed=True,
    )
    columns = (
        "market",
        "units",
        "committed_mw",
        "minimum_load_mw",
        "minimum_load_cost",
        "ra_units",
        "ra_minimum_load_cost",
    )
    assert shown(public, "ra-minimum-load", *columns) == [(market, 6, 600, 60, 24, 3, 12) for market in ("ALL", "DAM")]


def test_mitigation_status_covers_the_day_ahead_and_real_time_so_far(public):
    for slug in ("da-mpm-results", "fmm-mpm-results"):
        give(slug, each_sc(10), segment=1, price=30)
    status = shown(public, "mpm-status", "market", "mitigated")
    assert [flag for market, flag in status if market == "DAM"] == ["false"] * 12 + ["true"] + ["false"] * 11
    assert [flag for market, flag in status if market == "FMM"] == ["false"] * 48 + ["true"]
