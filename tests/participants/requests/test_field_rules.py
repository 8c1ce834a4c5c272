"""Each Master File rule, by one change to a sound registration that breaks it and no other."""

from decimal import Decimal

import pytest

from participants.requests.master_file import field_rules, notice_rules, use_limit_rules
from tests.participants.requests.support import registration

GAS = dict(resource_type="GEN", fuel_type="GAS", pmin=50, pmax=100, min_on_minutes=0)
PLAIN = dict(resource_type="GEN", fuel_type="WIND", pmin=0, pmax=100)
BATTERY = PLAIN | dict(technology="STORAGE", pmin=-100)
RDRR = PLAIN | dict(resource_type="RDRR")
SHIFT = PLAIN | dict(resource_type="PDR", load_shift="CURTAILMENT", dispatch_minutes=5)
PUMP = PLAIN | dict(max_pump=10, min_pump_cost=-1500, pump_factor=0.7, pump_daily_starts=2, pump_up_minutes=5)
PUMP |= dict(pump_down_minutes=5, pump_shut_down_cost=0, pump_shut_down_minutes=5)
TIE = PLAIN | dict(resource_type="TIE")


def ramp(*points, kind="OPERATIONAL"):
    return dict(ramp_rates=[dict(ramp_type=kind, mw=mw, worst_ramp=w, best_ramp=b) for mw, w, b in points])


def heat(*points):
    return dict(heat_rates=[dict(mw=mw, heat_rate=rate) for mw, rate in points])


def starts(*steps, **more):
    usual = dict(auxiliary_energy=0) | more
    return dict(start_ups=[dict(cooling_minutes=c, start_minutes=m, fuel=f) | usual for c, m, f in steps])


def forbidden(*regions, minutes=1):
    return dict(forbidden_regions=[dict(start_mw=a, end_mw=b, crossing_minutes=minutes) for a, b in regions])


def regulating(*ranges):
    return dict(regulation_ranges=[dict(start_mw=a, end_mw=b) for a, b in ranges])


def stages(low=(), high=(), **move):
    rows = [
        dict(configuration="A", pmin=50, pmax=70) | dict(low),
        dict(configuration="B", pmin=70, pmax=100) | dict(high),
    ]
    return dict(
        configurations=[dict(min_off_minutes=60) | row for row in rows],
        transitions=[dict(configuration="A", to_configuration="B", transition_minutes=10) | move],
    )


def many_stages(count, moves):
    return dict(
        configurations=[dict(configuration=f"C{n}", pmin=50, pmax=60 + n, min_off_minutes=1) for n in range(count)],
        transitions=[dict(configuration="C0", to_configuration=f"C{n + 1}") for n in range(moves)],
    )


def ra(first_top, second_bottom, second_top=100):
    return stages(dict(ra_min_mw=50, ra_max_mw=first_top), dict(ra_min_mw=second_bottom, ra_max_mw=second_top))


# The rule, then the terms and rows that just meet it, then those that just break it.
CASES = [
    ("M3", GAS, GAS | dict(min_on_minutes=-1)),
    ("M6", GAS | stages(), GAS | stages(dict(registered_min_load_cost=5))),
    ("M7", GAS | dict(pmax=50.01), GAS | dict(pmax=50.009)),
    ("M7", GAS | dict(tested_pmax=100), GAS | dict(tested_pmax=99.9)),
    ("M7", PLAIN | dict(pmin=0.1), PLAIN | dict(pmin=0.09)),
    ("M7", BATTERY, PLAIN | dict(pmin=-100)),
    ("M7", PLAIN, PLAIN | dict(pmax=None)),
    ("M8", SHIFT, SHIFT | dict(pmin=1)),
    ("M8", SHIFT | dict(load_shift="CONSUMPTION", pmin=-5, pmax=0), SHIFT | dict(load_shift="CONSUMPTION", pmin=-5)),
    ("M8", SHIFT | ramp((0, 20, 20), (100, 20, 20)), SHIFT | ramp((0, 19, 20), (100, 19, 20))),
    ("M9", GAS, GAS | dict(min_on_minutes=None)),
    ("M9", RDRR | dict(min_on_minutes=60), RDRR | dict(min_on_minutes=61)),
    ("M9", GAS | dict(min_off_minutes=30) | starts((0, 30, 1)), GAS | dict(min_off_minutes=29) | starts((0, 30, 1))),
    ("M9", GAS | dict(max_daily_starts=1), GAS | dict(max_daily_starts=0)),
    ("M10", BATTERY | dict(min_on_minutes=0), BATTERY | dict(min_on_minutes=5)),
    ("M10", BATTERY | starts((0, 0, 0)), BATTERY | starts((0, 5, 0))),
    ("M12", PUMP, PUMP | dict(pump_factor=None)),
    ("M12", PUMP, PUMP | dict(min_pump_cost=-1500.01)),
    ("M13", GAS | dict(cost_rank=5, lmp_rank=1), GAS | dict(cost_rank=1, lmp_rank=1)),
    ("M13", GAS | dict(cost_rank=5), GAS | dict(cost_rank=6)),
    ("M13", BATTERY | dict(storage_rank=1), BATTERY | dict(storage_rank=2)),
    ("M13", PLAIN | dict(hydro_rank=4, storage_horizon=12), PLAIN | dict(hydro_rank=4, storage_horizon=13)),
    ("M13", PLAIN | dict(hydro_rank=4, storage_horizon=1), PLAIN | dict(hydro_rank=5, storage_horizon=1)),
    *(
        ("M14", *(GAS | tested | {name: mw} | ramp((None, 1, 1), kind="RESERVE") for mw in (most, most + 0.1)))
        for name, most, tested in [
            ("spin_mw", 50, {}),
            ("non_spin_mw", 100, {}),
            ("spin_mw", 9, dict(tested_spin_mw=9)),
        ]
    ),
    ("M15", GAS | dict(spin_mw=0), GAS | dict(spin_mw=5)),
    (
        "M15",
        GAS | dict(regulation_up_mw=5) | regulating((50, 100)) | ramp((None, 1, 1), kind="REGULATION"),
        GAS | dict(regulation_up_mw=5) | regulating((50, 100)),
    ),
    ("M16", RDRR | dict(dispatch_minutes=60), GAS | dict(dispatch_minutes=60)),
    ("M16", SHIFT | dict(dispatch_minutes=15), SHIFT | dict(dispatch_minutes=60)),
    ("M17", BATTERY | dict(efficiency=1), BATTERY | dict(efficiency=1.01)),
    ("M17", PLAIN | dict(forecast_source="SC", variable_resource=True), PLAIN | dict(forecast_source="SC")),
    ("M17", GAS | dict(export_support=True), BATTERY | dict(export_support=True)),
    ("M18", GAS | heat((50, 9), (100, 9)), GAS | heat((50, 9), (99, 9))),
    ("M18", GAS | ramp((50, 1, 2), (100, 1, 2)), GAS | ramp((51, 1, 2), (100, 1, 2))),
    ("M19", GAS | ramp((50, 2, 2), (100, 2, 2)), GAS | ramp((50, 3, 2), (100, 3, 2))),
    ("M19", GAS | ramp((50, 0, 0.1), (100, 0, 0.1)), GAS | ramp((50, 0, 0.09), (100, 0, 0.09))),
    ("M19", GAS | ramp((50, 1, 3), (70, 1, 2), (100, 1, 2)), GAS | ramp((50, 1, 3), (100, 1, 2))),
    ("M19", *(GAS | ramp(*((mw, 1, 1) for mw in (*range(50, top), 100))) for top in (54, 55))),
    ("M20", *(RDRR | starts((0, minutes, 0)) | ramp((0, 5, 5), (100, 5, 5)) for minutes in (20, 21))),
    ("M21", GAS | heat((50, 10), (100, 5.01)), GAS | heat((50, 10), (100, 5))),
    ("M21", GAS | heat((50, 9), (100, 9)), GAS | heat((50, 9), (100, None))),
    ("M21", *(GAS | heat(*((mw, 9) for mw in (*range(50, top), 100))) for top in (60, 61))),
    ("M22", *(GAS | heat((50, 9), (mw, 9), (100, 9)) | forbidden((60, 70)) for mw in (60, 61))),
    ("M23", GAS | starts((0, 5, 1)), GAS | starts((1, 5, 1))),
    ("M23", GAS | starts((0, 5, 0), (9, 6, 0)), GAS | starts((0, 5, 1), (9, 6, 1))),
    ("M23", GAS | starts((0, 5, 1)), GAS | starts((0, 5, 1), auxiliary_energy=None)),
    ("M23", *(GAS | starts(*((n, n, n) for n in range(count))) for count in (3, 4))),
    ("M25", GAS | forbidden((50.1, 99.9)), GAS | forbidden((50.05, 60))),
    ("M25", GAS | forbidden((60, 70), (71, 80)), GAS | forbidden((60, 70), (69, 80))),
    ("M25", GAS | forbidden((60, 70)) | regulating((70, 90)), GAS | forbidden((60, 70)) | regulating((69, 90))),
    ("M25", GAS | forbidden((60, 70)), GAS | forbidden((60, 70), minutes=0.5)),
    ("M26", GAS | regulating((50, 100)), GAS | regulating((49, 100))),
    ("M26", GAS | regulating((50, 60), (70, 80)), GAS | regulating((50, 60), (70, 80), (90, 95))),
    ("M27", GAS | ramp((None, 1, 2), kind="RESERVE"), GAS | ramp((None, 0, 2), kind="RESERVE")),
    ("M27", *(GAS | dict(tested_ramp=rate) | ramp((None, 1, 2), kind="REGULATION") for rate in (2, 1.9))),
    ("M28", GAS | stages(), GAS | stages(high=dict(pmax=101))),
    ("M28", GAS | many_stages(10, 0), GAS | many_stages(11, 0)),
    ("M28", GAS | stages(), GAS | stages(to_configuration="C")),
    ("M29", GAS | stages(dict(startable=False)), GAS | stages(dict(startable=False), dict(startable=False))),
    ("M29", GAS | stages(dict(min_off_minutes=None, startable=False)), GAS | stages(dict(min_off_minutes=None))),
    ("M29", *(GAS | stages(dict(fast_start=True)) | starts((0, m, 1), configuration="A") for m in (10, 11))),
    ("M30", GAS | stages(), GAS | dict(spin_mw=5) | stages()),
    ("M31", GAS | ra(70, 70.01), GAS | ra(70, 70.02)),
    ("M31", GAS | ra(70, 70.01), GAS | ra(60, 60.01)),
    ("M31", GAS | ra(70, 70.01), GAS | ra(70, 70.01, 99)),
    ("M32", GAS | stages(dict(implied_starts=0)), GAS | stages(dict(implied_starts=2))),
    ("M33", GAS | stages(notification_minutes=240), GAS | stages(notification_minutes=241)),
    ("M33", GAS | stages(notification_minutes=10), GAS | stages(notification_minutes=9)),
    ("M33", GAS | many_stages(6, 3), GAS | many_stages(7, 3)),
    ("M34", TIE | dict(max_block_hours=24), TIE | dict(max_block_hours=25)),
    ("M34", TIE | dict(lmp_rank=1, price_taker_rank=2), TIE | dict(lmp_rank=1)),
]


def made(given):
    rows = {name: value for name, value in given.items() if isinstance(value, list)}
    return registration({name: value for name, value in given.items() if name not in rows}, **rows)


def broken(given):
    return {fault.rule for fault in field_rules.faults(made(given), Decimal(-150))}


@pytest.mark.parametrize(("rule", "sound", "faulty"), CASES, ids=[case[0] for case in CASES])
def test_a_field_rule(rule, sound, faulty):
    assert broken(sound) == set()
    assert broken(faulty) == {rule}


LIMIT = dict(use_limit_type="START", granularity="MONTHLY", first_date="2026-01-01", last_date="2026-12-31")
LIMIT |= dict(limitation=5, document_note="CIDI Ticket #7")


@pytest.mark.parametrize(
    ("rules", "terms", "registered", "sent"),
    [
        ("", {}, None, dict(limitation=0)),
        ("M35", dict(use_limited=False), None, {}),
        ("M35", {}, None, dict(document_note="Ticket 7")),
        ("M36", {}, None, dict(first_date="2026-01-02")),
        ("M36", {}, None, dict(first_date="2028-01-01", last_date="2028-01-31")),
        ("M36", {}, None, dict(granularity="ANNUALLY", last_date="2026-11-30")),
        ("M36", {}, None, dict(granularity="ROLL_12", last_date="2026-11-30")),
        ("M36", dict(use_limited_through="2026-06-30"), None, {}),
        ("M36", {}, {}, dict(first_date="2026-12-01")),
        ("M37", {}, None, dict(limitation=1.5)),
        ("M37", {}, None, dict(granularity="ANNUALLY", limitation=0)),
        ("M37", {}, None, dict(granularity="DAILY")),
        ("", dict(dam_certified=False), None, dict(granularity="DAILY")),
        ("M37", {}, {}, dict(limitation=6)),
        ("", {}, dict(limit_kind="DYNAMIC"), dict(limitation=6)),
    ],
)
def test_a_use_limit_rule(rules, terms, registered, sent):
    terms = dict(use_limited=True) | terms
    before = registration(terms, use_limits=[] if registered is None else [LIMIT | registered])
    after = registration(terms, use_limits=[LIMIT | sent])
    after["use_limits"] = before["use_limits"] | after["use_limits"]
    assert " ".join({fault.rule for fault in use_limit_rules.faults(before, after, 2026)}) == rules


@pytest.mark.parametrize(
    ("after", "is_structural"),
    [
        (stages(transition_minutes=20), False),
        (stages(transition_minutes=21), True),
        (stages(transition_minutes=4), True),
        (stages(dict(startable=False)), True),
        (stages(dict(pmax=75)), False),
        ({}, True),
    ],
)
def test_what_counts_as_a_change_of_structure(after, is_structural):
    assert notice_rules.changes_structure(made(GAS | stages()), made(GAS | after)) is is_structural
