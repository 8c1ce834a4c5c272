import pytest

from tests.oasis.derivations.market import LONG_AGO, NOON, give, minutes, shown
from tests.support import instant

USAGE = dict(market="DAM", interface="MALIN", direction="I", seasonal_ttc=3200, derate=200, cbm=0, trm_loop_flow=50)
USAGE |= dict(trm_topology=30, trm_path_interaction=20, as_imports=150, scheduled_energy=1800, unscheduled_rights=250)


def use(*rows, **changes):
    give("transmission-interface-usage", rows or [{}], **USAGE | changes)


def outage(start, end, rating, **more):
    row = dict(interval_start=start, interval_end=end, curtailed_rating=rating)
    give("transmission-outages", [row], interface="MALIN", direction="I", **more)


@pytest.mark.parametrize(
    ("interface", "direction", "atc"),
    [("MALIN", "I", 700), ("MALIN", "E", 850), ("PATH15_BG", "I", 1100), ("Path 26", "E", 1100), ("PATH150", "I", 700)],
)
def test_atc_drops_the_terms_that_the_tariff_drops(public, interface, direction, atc):
    use(interface=interface, direction=direction)
    assert shown(public, "market-atc", "atc") == [atc]


def test_usage_gains_its_subtotals(public):
    use()
    columns = ("hourly_ttc", "trm", "market_transfer_capability", "atc")
    assert shown(public, "transmission-interface-usage", *columns) == [(3000, 100, 2900, 700)]


def test_atc_may_be_negative(public):
    use(scheduled_energy=2600)
    assert shown(public, "market-atc", "atc") == [-100]


def test_an_unknown_schedule_gives_no_atc(public):
    use(scheduled_energy=None)
    assert shown(public, "market-atc", "atc") == []


def test_correcting_one_term_corrects_atc(public):
    use()
    assert shown(public, "market-atc", "atc") == [700]
    give(
        "transmission-interface-usage", [dict(market="DAM", interface="MALIN", direction="I", derate=500)], reason="fix"
    )
    assert shown(public, "market-atc", "atc") == [400]


def test_a_loaded_atc_stands_while_others_are_derived(public):
    give("market-atc", [dict(market="DAM", interface="MALIN", direction="I", atc=1)])
    use({}, {"direction": "E"})
    assert shown(public, "market-atc", "direction", "atc") == [("E", 850), ("I", 1)]


def test_current_usage_follows_the_latest_run(public):
    give("interface-ratings", [dict(interface="MALIN", direction="I", seasonal_ttc=3200, unscheduled_rights=400)])
    assert shown(public, "current-transmission-usage", "source_market", "atc") == [("PLANNED", 2800)]
    use()
    assert shown(public, "current-transmission-usage", "source_market", "atc") == [("DAM", 700)]
    use(
        *(dict(interval_start=at, scheduled_energy=1900 + 100 * n) for n, at in enumerate(minutes(0, 15, 30, 45))),
        market="FMM",
    )
    assert shown(public, "current-transmission-usage", "source_market", "atc") == [("FMM", 450)]


def test_an_outage_lowers_only_the_hours_it_touches_until_it_is_shortened(public):
    use(*(dict(interval_start=at) for at in minutes(0, 60, 120)))
    two_days_before, half_past_one = minutes(-2880, 90)
    outage(two_days_before, half_past_one, 2500)
    assert shown(public, "current-transmission-usage", "derate", "atc") == [(700, 200), (700, 200), (200, 700)]
    outage(two_days_before, *minutes(-2820), 2500)
    assert shown(public, "current-transmission-usage", "atc") == [700, 700, 700]


def listed(**record):
    give("transmission-outages", [record], interface="MALIN", direction="I", outage="77", curtailed_rating=2500)


def test_an_outage_with_no_end_lasts_until_it_is_given_one(public):
    use()
    assert shown(public, "current-transmission-usage", "atc") == [700]
    began, ended = minutes(-5000, -4000)
    listed(interval_start=began)
    assert shown(public, "current-transmission-usage", "atc") == [200]
    listed(interval_start=began, interval_end=ended)
    assert shown(public, "current-transmission-usage", "atc") == [700]


@pytest.mark.parametrize(
    ("days_later", "marks", "atc"),
    [
        (0, {"record_status": "Cancelled"}, 700),
        (0, {"audit_type": "DELETE"}, 700),
        (3, {}, 700),
        (-3, {"audit_type": "UPDATE"}, 700),
        (3, {"audit_type": "INSERT"}, 200),
        (3, {"updated_at": minutes(120)[0]}, 200),
    ],
    ids=["cancelled", "deleted", "put off", "brought forward", "another outage", "another after it ended"],
)
def test_a_cancelled_or_rescheduled_outage_lowers_nothing(public, days_later, marks, atc):
    use()
    planned, changed = minutes(-9000, -8000)
    listed(interval_end=minutes(60)[0], updated_at=planned)
    assert shown(public, "current-transmission-usage", "atc") == [200]
    start, end = minutes(days_later * 1440, days_later * 1440 + 60)
    listed(interval_start=start, interval_end=end, **{"updated_at": changed, **marks})
    assert shown(public, "current-transmission-usage", "atc") == [atc]


def test_an_outage_that_the_market_already_counted_is_not_counted_twice(public):
    use()
    outage(NOON, *minutes(60), 3000)
    assert shown(public, "current-transmission-usage", "derate", "atc") == [(200, 700)]


def test_one_outage_listed_with_two_ends_keeps_both(public):
    rows = [dict(interval_end=end, curtailed_rating=9) for end in minutes(60, 120)]
    give("transmission-outages", rows, interface="MALIN", direction="I", outage="77")
    assert shown(public, "transmission-outages", "interval_end") == ["2026-07-15T20:00:00Z", "2026-07-15T21:00:00Z"]


def right(**terms):
    give(
        "transmission-rights",
        [terms],
        interval_start=LONG_AGO,
        sc="ACME",
        crn="C1",
        interface="MALIN",
        direction="I",
        right_type="ETC",
    )


@pytest.mark.parametrize(
    ("terms", "ttc", "reserved"),
    [
        (dict(percent=2), 300, 6),
        (dict(percent=2), 200, 4),
        (dict(mw=80), 60, 60),
        (dict(mw=400, full_at_ttc=2000), 1500, 300),
        (dict(mw=400, full_at_ttc=2000), 2500, 400),
    ],
)
def test_a_reservation_shrinks_with_the_interface(public, terms, ttc, reserved):
    right(**terms)
    give("interface-ratings", [dict(interface="MALIN", direction="I", seasonal_ttc=ttc)])
    assert shown(public, "etc-tor-allocations", "market", "mw") == [("DAM", reserved), ("RTM", reserved)]


def test_a_later_outage_changes_only_the_real_time_reservation(public):
    right(percent=10)
    use()
    outage(NOON, *minutes(60), 1000)
    assert shown(public, "etc-tor-allocations", "market", "mw") == [("DAM", 300), ("RTM", 100)]


def test_wheel_through_atc(public):
    row = dict(constraint="MALIN", direction="I", horizon="DAILY", ttc=3000, etc=400, nln=1800, pwt=200, trm=180)
    give("atc-pwt", [row, row | {"horizon": "MONTHLY"}], interval_start=instant("2026-07-01T07:00Z"))
    assert shown(public, "atc-pwt", "horizon", "atc", day="2026-07-01") == [("DAILY", 420), ("MONTHLY", 420)]
    assert shown(public, "atc-pwt", "horizon") == ["MONTHLY"]


def test_net_transfer_is_exports_less_imports_and_its_entity_sees_it(public, caller):
    ties = [dict(tie="A", direction="E", mw=70), dict(tie="B", direction="I", mw=100)]
    give("eim-transfer-by-tie", ties, market="RTD", from_baa="PACE", to_baa="CISO")
    give("eim-transfer", [dict(market="RTD", baa="EIM_AREA", mw=5)])
    assert shown(public, "eim-transfer", "baa", "mw") == [("EIM_AREA", 5), ("PACE", -30)]
    entity = caller("wendy", grants=["weim-entity:PACE"])
    rows = entity.get("/api/v1/cmri/eim-entity-transfer.json?date=2026-07-15").json()["rows"]
    assert [(row["baa"], row["mw"]) for row in rows] == [("PACE", -30)]


def test_base_interchange_keeps_each_snapshot_and_leaves_out_generation(public):
    rows = [
        dict(resource="T1", schedule_kind="INTERCHANGE", snapshot="T75MIN", mw=50),
        dict(resource="T2", schedule_kind="INTERCHANGE", snapshot="T75MIN", mw=-20),
        dict(resource="T1", schedule_kind="INTERCHANGE", snapshot="T40MIN", mw=60),
        dict(resource="G1", schedule_kind="GENERATION", snapshot="T40MIN", mw=900),
    ]
    give("base-schedules", rows, market="RTM", baa="PACE", sc="ACME")
    assert shown(public, "eim-hourly-base-nsi", "snapshot", "mw") == [("T40MIN", 60), ("T75MIN", 30)]
