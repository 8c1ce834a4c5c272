"""Each rule on plain values, with no database. The figures of the first tests are the manual's examples."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from participants.bids import parsing
from participants.bids.bid import Component, segments
from participants.bids.facts import (
    Award,
    Caps,
    CostLevel,
    Facts,
    Kind,
    Levels,
    Node,
    RampLimit,
    Region,
    Stage,
    StartUp,
    Unit,
)
from participants.bids.rules import closing, costs, prices, together, validate
from participants.bids.rules.findings import applied, as_messages
from participants.bids.rules.together import Entry
from publishing import calendar

DAY = date(2026, 7, 18)
HOURS = {start: calendar.hour_ending(start) for start in calendar.starts(DAY)}
AT = {ending: start for start, ending in HOURS.items()}
H = AT[19]
CERTIFIED = {"RU": 20, "RD": 20, "SR": 40, "NR": 50}
PLANT = Stage(pmin=50, pmax=200)
BATTERY = dict(kind=Kind.STORAGE, plant=Stage(pmin=-50, pmax=50), min_energy=0, max_energy=200)
IMPORT, EXPORT, LOAD = (dict(kind=kind, plant=Stage(pmin=0)) for kind in (Kind.IMPORT, Kind.EXPORT, Kind.LOAD))
RDRR, PDR = (dict(kind=kind, plant=Stage(pmin=0, pmax=200)) for kind in (Kind.RDRR, Kind.PDR))
STAGES = {"A": Stage(pmin=50, pmax=100), "B": Stage(pmin=90, pmax=150, startable=False)}
STAGES["C"] = Stage(pmin=140, pmax=200, startable=False)
MSG = dict(configurations=STAGES, transitions={("A", "B"): 10, ("B", "C"): 10, ("B", "A"): 5})
VIRTUAL = dict(resource=None, node="N1", supply_demand="SUPPLY")
RAMPS = {
    "OPERATIONAL": [RampLimit(50, 2, 9), RampLimit(200, 2, 9)],
    "REGULATION": [RampLimit(0, 1, 9)],
    "RESERVE": [RampLimit(0, 1, 9)],
}
RTM = dict(market="RTM")


def facts(unit=None, **more):
    return Facts(hours=HOURS, unit=Unit(**{"plant": PLANT} | (unit or {})), **more)


def at(**entry):
    return [{"interval_start": H, **entry}]


def flat(price, low=50, high=200, **more):
    return at(curve=[[low, price], [high, price]], **more)


def make(**item):
    item = {"market": "DAM", "trade_date": DAY, "resource": "UNIT", **item}
    [bid] = parsing.by_period(replace(parsing.read_terms(item), parts=parsing.read_parts(item)))
    return bid


def deb(price, *configurations, **more):
    curve = price if isinstance(price, tuple) else ((-50, price), (200, price))
    return Levels(energy={(hour, name): curve for hour in HOURS for name in configurations or [""]}, **more)


def caps(imports=None, verified=None):
    def by_hour(given):
        return {(market, AT[ending]): price for (market, ending), price in (given or {}).items()}

    return Caps(import_prices=by_hour(imports), verified=by_hour(verified))


def stands(bid, against):
    result = validate(bid, against)
    assert result.has_passed, result.findings
    return result.bid


def closed(bid, against):
    return closing.completed(stands(bid, against) if bid.parts else bid, against)[0]


def curve_of(bid, configuration=""):
    [part] = bid.at(Component.ENERGY, H, configuration)
    return [list(point) for point in part.curve]


MW = [150, 200, 250, 300, 340, 375, 400, 450, 475, 500]
RISING = [25, 30, 35, 40, 45, 50, 55, 60, 65, 75, 75]
FALLING = [75, 65, 60, 55, 50, 45, 40, 35, 30, 25, 25]


@pytest.mark.parametrize(
    ("kind", "first", "steps"),
    [
        (Kind.GENERATOR, 70, RISING),
        (Kind.LOAD, 70, FALLING),
        (Kind.VIRTUAL_SUPPLY, 0, RISING),
        (Kind.VIRTUAL_DEMAND, 0, FALLING),
    ],
)
def test_the_manuals_curves_pass_with_ten_segments(kind, first, steps):
    side = VIRTUAL | {"supply_demand": kind.name.removeprefix("VIRTUAL_")} if first == 0 else {}
    points = [list(point) for point in zip([first, *MW], steps, strict=True)]
    bid = stands(make(energy=at(curve=points), **side), facts(dict(kind=kind, plant=Stage(pmin=first, pmax=500))))
    found = segments(bid.of(Component.ENERGY)[0].curve)
    assert (len(found), found[0], found[-1]) == (10, (first, 150, steps[0]), (475, 500, steps[-1]))
    assert (bid.top_mw(H), bid.self_scheduled(H)) == (500, 70 if kind is Kind.LOAD else 0)


def test_a_curve_starts_where_the_self_schedule_ends():
    unit = facts(dict(plant=Stage(pmin=10, pmax=100)))
    assert validate(make(self_schedules=at(mw=20), energy=flat(30, 20, 100)), unit).status == "VALID"
    assert validate(make(self_schedules=at(mw=20), energy=flat(30, 10, 100)), unit).status == "INVALID"


def test_a_start_costs_what_its_cooling_time_has_reached():
    steps = [
        dict(cooling_minutes=c, minutes=m, cost=d)
        for c, m, d in [(0, 600, 6500), (240, 1390, 9800), (480, 1400, 12000)]
    ]
    sent = stands(make(energy=flat(30), start_up=steps), facts()).of(Component.START_UP)
    assert [costs.start_up_cost(sent, off) for off in (0, 239, 240, 479, 480, 5000)] == [
        6500,
        6500,
        9800,
        9800,
        12000,
        12000,
    ]


def test_a_ramp_may_fall_as_well_as_rise():
    curve = [[70, 5], [150, 8], [300, 7], [400, 8], [500, 8]]
    bid = make(energy=flat(30, 70, 500), ramps=[dict(type="OPERATIONAL", curve=curve)])
    assert stands(bid, facts(dict(plant=Stage(pmin=70, pmax=500)))) == bid


def test_forbidden_regions_are_spliced_into_the_ramp():
    regions = [
        Region(low, high, (high - low) / rate)
        for low, high, rate in [(160, 200, 2), (280, 300, 3), (400, 410, 4), (490, 500, 5)]
    ]
    ramp = dict(type="OPERATIONAL", curve=[[100, 6], [200, 7], [300, 8], [400, 9], [600, 9]])
    unit = facts(dict(plant=Stage(pmin=100, pmax=600, forbidden=regions)))
    [part] = stands(make(energy=flat(30, 100, 600), ramps=[ramp]), unit).of(Component.RAMP)
    assert part.curve == (
        (100, 6),
        (160, 2),
        (200, 7),
        (280, 3),
        (300, 8),
        (400, 4),
        (410, 9),
        (490, 5),
        (500, 9),
        (600, 9),
    )


def test_a_pump_may_bid_to_generate_and_to_pump_in_one_hour():
    bid = make(energy=flat(30, 70), pumping=at(mw=100, cost=10, shut_down_cost=5))
    assert stands(bid, facts(dict(plant=Stage(pmin=70, pmax=200), max_pump=100))) == bid


@pytest.mark.parametrize(
    ("given_caps", "day_ahead", "real_time"),
    [
        (caps({("DAM", 19): 1250}), {19: 1250}, {19: 1250}),
        (caps(verified={("RTM", n): 1400 for n in range(17, 21)}), {}, dict.fromkeys(range(17, 21), 1400)),
        (
            caps({("DAM", 17): 1250, ("RTM", 18): 1300, ("RTM", 19): 1325}, {("DAM", 14): 1100, ("RTM", 19): 1500}),
            {14: 1100, 17: 1250},
            {14: 1100, 17: 1250, 18: 1300, 19: 1500},
        ),
        (caps(verified={("DAM", 15): 1200}), {15: 1200}, {15: 1200}),
        (caps(verified={("DAM", 15): 900}), {}, {}),
    ],
)
def test_the_hours_in_which_an_ra_import_may_exceed_the_soft_cap_and_by_how_much(given_caps, day_ahead, real_time):
    against = facts(IMPORT, caps=given_caps, ra_mw=dict.fromkeys(HOURS, 100))
    for market, expected in (("DAM", day_ahead), ("RTM", real_time)):
        bids = {n: make(market=market, energy=[dict(interval_start=AT[n], curve=[[0, 2000], [100, 2000]])]) for n in AT}
        results = {n: validate(bid, against) for n, bid in bids.items()}
        assert {n: r.bid.parts[0].curve[0][1] for n, r in results.items() if r.has_passed} == expected


@pytest.mark.parametrize(
    ("market", "sent", "default", "fourth", "verified", "accepted"),
    [
        ("DAM", 1200, 39, 899, 1001, 1000),
        ("RTM", 1200, 39, 899, 1000, 1000),
        ("RTM", 1001, 1200, 899, 1000, 1001),
        ("RTM", 1500, 1200, 999, 1001, 1200),
        ("RTM", 1500, 1200, 1300, 1400, 1400),
        ("RTM", 1500, 1200, 1450, 1400, 1450),
        ("RTM", 1250, 1250, 1425, 1450, 1250),
    ],
)
def test_storage_limits(market, sent, default, fourth, verified, accepted):
    imports = {("RTM", n): fourth + 100 * (4 - n) for n in range(1, 6)}
    against = facts(BATTERY, levels=deb(default), caps=caps(imports, {(market, 19): verified}))
    assert curve_of(stands(make(market=market, energy=flat(sent, -50, 50)), against))[0][1] == accepted


def test_a_storage_option_default_bid_never_counts():
    against = facts(BATTERY, levels=deb(1500, is_storage_option=True))
    assert curve_of(stands(make(energy=flat(1400, -50, 50)), against))[0][1] == 1000


def test_reliability_demand_response_doubles_when_the_cap_was_raised_after_it_was_sent():
    against = facts(RDRR, caps=caps({("RTM", 19): 1100}), sent_under={H: 1000})
    assert curve_of(closed(make(energy=flat(970, 0), **RTM), against))[0][1] == 1940


def test_a_bid_within_a_revised_default_stands_and_is_cost_verified():
    against = facts(levels=deb(40, revised_energy={(H, ""): ((50, 2000), (200, 2000))}))
    assert prices.verified_prices(stands(make(energy=flat(1999)), against), against) == {H: 1999}


def test_each_segment_is_cut_to_the_default_bid_just_above_its_start():
    against = facts(levels=deb(((50, 900), (120, 1300), (200, 1300))))
    result = validate(make(energy=at(curve=[[50, 1100], [120, 1500], [200, 1500]])), against)
    assert curve_of(result.bid) == [[50, 1000], [120, 1300], [200, 1300]]
    assert str(as_messages(result.findings, HOURS)[0]).startswith(
        "B12: HE19: $1,100 was cut to $1,000, $1,500 was cut to $1,300"
    )


def service(product, mw=10, **more):
    return at(
        **{"product": product, "mw": mw, "price": 5, "contingent": True if product in ("SR", "NR") else None} | more
    )


CONTRACTS = dict(contracts={("C1", "ETC", H): 80})
HAS_ETC = dict(self_schedule_types=["PT", "ETC", "RMT"], rmt_max_off_peak=60)
WITH_SERVICES = dict(plant=Stage(pmin=50, pmax=200, certified=CERTIFIED, regulation_limit=150))
EIGHT = dict(configurations={str(n): Stage(pmin=n, pmax=100) for n in range(8)}, transitions={("0", "1"): 1})
FAILURES = [
    (
        "B1",
        "REJECTED",
        dict(energy=[dict(interval_start=AT[24] + timedelta(hours=1), curve=[[50, 1], [60, 1]])]),
        facts(),
    ),
    ("B2", "REJECTED", dict(energy=flat(30)), facts(exists=False)),
    ("B2", "REJECTED", dict(energy=flat(30) * 2), facts()),
    ("B2", "REJECTED", {}, facts()),
    ("B3", "INVALID", dict(energy=flat(30)), facts(is_own=False)),
    ("B3", "INVALID", dict(energy=flat(30), **RTM), facts(dict(rtm_certified=False))),
    ("B5", "REJECTED", dict(energy=flat(30, -10, 10)), facts(IMPORT)),
    ("B6", "REJECTED", dict(energy=at(curve=[[50 + n, 30] for n in range(12)])), facts()),
    ("B6", "REJECTED", dict(energy=flat(30, 50, 50)), facts()),
    ("B6", "REJECTED", dict(energy=at(curve=[[50, 30], [200, 31]])), facts()),
    ("B7", "REJECTED", dict(energy=at(curve=[[50, 30], [90, 29], [200, 29]])), facts()),
    ("B7", "REJECTED", dict(energy=at(curve=[[50, 30], [90, 31], [200, 31]])), facts(LOAD)),
    ("B8", "INVALID", dict(energy=flat(30, 60)), facts()),
    ("B8", "INVALID", dict(energy=flat(30, 50, 200.01)), facts()),
    ("B10", "REJECTED", dict(energy=flat(-150.01)), facts()),
    ("B11", "REJECTED", dict(energy=flat(2000.01)), facts(levels=deb(2000))),
    ("B14", "INVALID", dict(energy=flat(1001, 0)), facts(IMPORT, ra_mw={H: 10})),
    ("B15", "INVALID", dict(energy=flat(1001, 0)), facts(LOAD, caps=caps({("RTM", 19): 1500}))),
    ("B17", "INVALID", dict(energy=flat(949, 0), **RTM), facts(RDRR)),
    ("B17", "INVALID", dict(energy=flat(970, 0), **RTM), facts(RDRR, caps=caps({("RTM", 19): 1100}))),
    ("B18", "INVALID", dict(energy=flat(1500, 0)), facts(EXPORT, sent_under={H: 2000})),
    ("B19", "INVALID", dict(energy=flat(30, 0)), facts(PDR, net_benefits={H: 31})),
    ("B20", "INVALID", dict(self_schedules=at(mw=5)), facts(RDRR)),
    ("B20", "INVALID", dict(energy=flat(990, 0)), facts(RDRR | dict(discrete_dispatch=True))),
    ("B20", "INVALID", dict(self_schedules=at(mw=5)), facts(PDR)),
    ("B21", "INVALID", dict(energy=flat(30)), facts(dict(rates_suspended=True))),
    ("B22", "REJECTED", dict(minimum_load=[dict(cost=-1)]), facts()),
    ("B22", "REJECTED", dict(start_up=[dict(cooling_minutes=n, cost=1) for n in range(4)]), facts()),
    ("B28", "INVALID", dict(ramps=[dict(type="RESERVE", rate=10)]), facts(dict(plant=Stage(ramps=RAMPS)))),
    ("B28", "INVALID", dict(ramps=[dict(type="OPERATIONAL", curve=[[n, 3] for n in range(6)])]), facts()),
    (
        "B28",
        "INVALID",
        dict(ramps=[dict(type="OPERATIONAL", curve=[[50, 3], [200, 3]]), dict(type="REGULATION", rate=4)]),
        facts(),
    ),
    ("B30", "INVALID", dict(energy=flat(30), max_daily_energy=900), facts()),
    ("B30", "INVALID", dict(energy=flat(30), min_daily_energy=1), facts(dict(use_limited=True))),
    ("B31", "REJECTED", dict(distribution=[dict(node="N", factor=0.9)]), facts()),
    ("B32", "INVALID", dict(pumping=at(mw=10, cost=1, shut_down_cost=1)), facts()),
    ("B32", "INVALID", dict(pumping=at(mw=10, cost=1, shut_down_cost=1)), facts(dict(max_pump=50, min_pump_cost=2))),
    ("B32", "INVALID", dict(energy=flat(30)), facts(dict(max_pump=50, is_aggregated=True))),
    ("B33", "INVALID", dict(energy=flat(30), capacity_limits=at(mw=199)), facts()),
    ("B34", "INVALID", dict(energy=flat(30, 0), min_block_hours=5), facts(IMPORT | dict(max_block_hours=4))),
    (
        "B34",
        "INVALID",
        dict(energy=flat(30, 0), intertie_option="15min"),
        facts(IMPORT | dict(hourly_predispatch=True)),
    ),
    ("B34", "INVALID", dict(energy=flat(30, 0)), facts(IMPORT | dict(energy_product_type="NON_FIRM"))),
    ("B35", "INVALID", dict(self_schedules=at(mw=60, price=1)), facts()),
    ("B35", "INVALID", dict(self_schedules=at(mw=60, type="RMT", reference="R")), facts()),
    ("B35", "INVALID", dict(self_schedules=at(mw=61, type="RMT", reference="R")), facts(HAS_ETC)),
    ("B36", "REJECTED", dict(self_schedules=at(mw=81, type="ETC", contract="C1")), facts(HAS_ETC, **CONTRACTS)),
    ("B36", "REJECTED", dict(self_schedules=at(mw=60, type="ETC", contract="C2")), facts(HAS_ETC, **CONTRACTS)),
    ("B38", "INVALID", dict(energy=flat(30, 0), **RTM), facts(LOAD)),
    ("B39", "INVALID", dict(self_schedules=at(mw=60, supporting_resource="G")), facts(EXPORT)),
    ("B39", "INVALID", dict(self_schedules=at(mw=60)), facts(EXPORT, ra_mw={H: 59})),
    ("B43", "INVALID", dict(ancillary_services=service("SR", 41)), facts(WITH_SERVICES)),
    ("B43", "INVALID", dict(ancillary_services=service("SR", price=251)), facts()),
    ("B43", "REJECTED", dict(ancillary_services=service("SR") * 2), facts()),
    ("B44", "INVALID", dict(ancillary_services=service("RU")), facts(IMPORT)),
    ("B44", "INVALID", dict(ancillary_services=service("LFU")), facts()),
    ("B45", "REJECTED", dict(ancillary_services=service("SR", contingent=None)), facts()),
    ("B45", "REJECTED", dict(ancillary_services=service("RU", self_provided=True)), facts()),
    (
        "B46",
        "INVALID",
        dict(ancillary_services=service("SR"), **RTM),
        facts(WITH_SERVICES, awards={H: Award(services={"SR": 31})}),
    ),
    ("B50", "INVALID", dict(ruc=at(mw=10)), facts()),
    ("B50", "INVALID", dict(ruc=at(mw=10, price=1), **RTM), facts()),
    ("B51", "REJECTED", dict(energy=flat(30, 1), **VIRTUAL), facts()),
    ("B51", "REJECTED", dict(energy=flat(30, 0), **VIRTUAL, **RTM), facts()),
    ("B51", "REJECTED", dict(energy=flat(30, 0), **VIRTUAL), facts(node=Node(is_eligible=False))),
    ("B51", "REJECTED", dict(energy=flat(30, 0), **VIRTUAL), facts(node=Node(entities=2))),
    ("B52", "REJECTED", dict(energy=flat(30, 0, 0.5), **VIRTUAL), facts()),
    ("B53", "INVALID", dict(energy=flat(30, 0), **VIRTUAL), facts(node=Node(suspended={H}))),
    (
        "B53",
        "INVALID",
        dict(energy=flat(30, 0), **VIRTUAL),
        facts(node=Node(position_limit=250, others_mw={H: 51}), is_closing=True),
    ),
    ("B54", "REJECTED", dict(energy=flat(30)), facts(MSG)),
    ("B56", "INVALID", dict(energy=flat(30, 140, configuration="C")), facts(MSG | dict(transitions={("A", "B"): 1}))),
    (
        "B57",
        "INVALID",
        dict(energy=flat(30, 50, 100, configuration="A"), **RTM),
        facts(MSG, awards={H: Award(configuration="B")}),
    ),
    ("B57", "INVALID", dict(energy=[flat(30, n, 100, configuration=str(n))[0] for n in range(7)], **RTM), facts(EIGHT)),
    ("B58", "INVALID", dict(self_schedules=at(mw=60, configuration="A") + at(mw=95, configuration="B")), facts(MSG)),
    ("B59", "INVALID", dict(minimum_load=[dict(cost=1)]), facts(BATTERY)),
    ("B59", "INVALID", dict(energy=flat(30, -50, 50)), facts(BATTERY | dict(regulation_energy_management=True))),
    ("B60", "INVALID", dict(energy=flat(30, -50, 50), max_charge=201), facts(BATTERY)),
    (
        "B60",
        "INVALID",
        dict(energy=flat(30, -50, 50), max_charge=150, **RTM),
        facts(BATTERY, day_ahead_bid=make(max_charge=180)),
    ),
    (
        "B61",
        "INVALID",
        dict(end_of_hour_charge=at(min_state_of_charge=90, max_state_of_charge=80), **RTM),
        facts(BATTERY),
    ),
]


@pytest.mark.parametrize(("rule", "status", "item", "against"), FAILURES, ids=[case[0] for case in FAILURES])
def test_a_bid_that_breaks_one_rule_fails_by_that_rule(rule, status, item, against):
    result = validate(make(**item), against)
    assert (result.status, {finding.rule for finding in result.findings}) == (status, {rule})


def test_a_failing_configuration_is_named_with_its_hour_and_value():
    result = validate(
        make(energy=flat(30, 50, 100, configuration="A") + flat(30, 90, 160, configuration="B")), facts(MSG)
    )
    assert [str(m) for m in as_messages(result.findings, HOURS)] == [
        "B8: HE19, configuration B: 160 MW is above pmax, 150 MW."
    ]


def test_a_rule_with_no_reference_data_says_that_it_was_not_checked():
    result = validate(make(energy=flat(30), ancillary_services=service("SR")), facts())
    assert result.status == "VALID"
    assert {f.rule for f in result.findings if "not checked" in f.text} == {"B25", "B28", "B43", "B63"}


MIN_LOAD, START = (Component.MINIMUM_LOAD, "", ""), (Component.START_UP, "", "")
COSTS = Levels(costs={(None, MIN_LOAD): [CostLevel(0, 1250, 1000)], (None, START): [CostLevel(0, 500, 400)]})
REGISTERED = dict(plant=Stage(pmin=50, pmax=200, registered_min_load_cost=700, start_ups=[StartUp(0, 60)]))
DAY_AHEAD = make(minimum_load=[dict(cost=900)], start_up=[dict(cost=300)])
RA = dict(ra_mw={H: 120})
CHANGES = [
    ("B9", dict(energy=flat(30, 70), self_schedules=at(mw=20)), facts(LOAD), "self_schedules", "mw", [70]),
    ("B12", dict(energy=flat(1500)), facts(), "energy", "curve", [((50, 1000), (200, 1000))]),
    ("B22", dict(start_up=[dict(cost=1, minutes=5)]), facts(REGISTERED), "start_up", "minutes", [60]),
    ("B23", dict(minimum_load=[dict(cost=5)]), facts(REGISTERED), "minimum_load", "cost", [700]),
    ("B24", dict(energy=flat(30), minimum_load=[dict(cost=1251)]), facts(levels=COSTS), "minimum_load", "cost", [1250]),
    ("B25", dict(energy=flat(30)), facts(levels=COSTS), "start_up", "cost", [400]),
    (
        "B25",
        dict(transitions=[dict(configuration="B", to_configuration="A", cost=9)]),
        facts(MSG),
        "transitions",
        "cost",
        [0],
    ),
    ("B26", dict(minimum_load=[dict(cost=100_001)]), facts(), "minimum_load", "cost", [100_000]),
    ("B27", dict(energy=flat(30), **RTM), facts(day_ahead_bid=DAY_AHEAD), "minimum_load", "cost", [900]),
    (
        "B27",
        dict(energy=flat(30), start_up=[dict(cost=1)], **RTM),
        facts(day_ahead_bid=DAY_AHEAD, awards={AT[2]: Award(is_committed=True)}),
        *("start_up", "cost", [300]),
    ),
    (
        "B27",
        dict(energy=flat(30), minimum_load=[dict(cost=1)], **RTM),
        facts(day_ahead_bid=DAY_AHEAD, awards={AT[2]: Award(is_committed=True)}),
        *("minimum_load", "cost", [1]),
    ),
    (
        "B28",
        dict(energy=flat(30)),
        facts(dict(plant=replace(PLANT, ramps=RAMPS))),
        "ramps",
        "curve",
        [((50, 9), (200, 9))],
    ),
    (
        "B31",
        dict(energy=flat(30)),
        facts(dict(distribution={"N": 0.25, "M": 0.75})),
        "distribution",
        "factor",
        [0.25, 0.75],
    ),
    (
        "B33",
        dict(energy=flat(30, 50, 100), capacity_limits=at(limit_to_ra=True)),
        facts(**RA),
        "capacity_limits",
        "mw",
        [120],
    ),
    ("B45", dict(ancillary_services=service("RU")), facts(), "ancillary_services", "mileage_price", [0]),
    (
        "B47",
        dict(ancillary_services=service("RU", price=None, self_provided=True)),
        facts(),
        "ancillary_services",
        "mw",
        [],
    ),
    ("B47", dict(ancillary_services=service("SR"), **RTM), facts(), "ancillary_services", "mw", []),
    (
        "B47",
        dict(ancillary_services=service("RU"), self_schedules=at(mw=151)),
        facts(WITH_SERVICES),
        "ancillary_services",
        "mw",
        [],
    ),
    (
        "B49",
        dict(energy=flat(30), **RTM),
        facts(WITH_SERVICES, awards={H: Award(services={"RD": 5})}),
        "ancillary_services",
        "mw",
        [15, 40, 50],
    ),
    ("B50", dict(energy=flat(30)), facts(**RA), "ruc", "mw", [120]),
    (
        "B55",
        dict(energy=flat(30, 50, 100, configuration="A") + flat(30, 140, configuration="C")),
        facts(MSG, levels=deb(44, "B")),
        *("energy", "configuration", ["A", "C", "B"]),
    ),
    (
        "B62",
        dict(energy=flat(30, 0, 50), ancillary_services=service("SR", 40), **RTM),
        facts(BATTERY, levels=deb(20)),
        *("energy", "curve", [((-20, 20), (0, 30), (50, 30))]),
    ),
    (
        "B64",
        dict(energy=flat(30), ancillary_services=service("SR")),
        facts(WITH_SERVICES, **RA),
        "ancillary_services",
        "mw",
        [40, 20, 20, 50],
    ),
]


@pytest.mark.parametrize(
    ("rule", "item", "against", "component", "name", "expected"), CHANGES, ids=[c[0] for c in CHANGES]
)
def test_a_correction_is_made_and_told(rule, item, against, component, name, expected):
    result = validate(make(**item), against)
    assert result.has_passed, result.findings
    assert [getattr(part, name) for part in result.bid.of(Component(component))] == expected
    assert rule in {finding.rule for finding in result.findings}


def test_defaults_and_flags_do_not_make_a_bid_modified():
    tie = validate(make(energy=flat(30, 0)), facts(IMPORT, open_hours={H}))
    battery = validate(make(energy=flat(30, -50, 50)), facts(BATTERY))
    assert (tie.status, tie.bid.min_block_hours, tie.bid.inadmissible) == ("VALID", 1, (H,))
    assert (battery.status, battery.bid.max_charge, battery.bid.initial_charge) == ("VALID", 200, 0)


def test_a_day_ahead_schedule_is_self_scheduled_and_its_reserves_are_covered():
    against = facts(levels=deb(44), awards={H: Award(energy=80, services={"SR": 30}, ruc_capacity=10)})
    bid = closed(make(interval_start=H, **RTM), against)
    assert (bid.self_scheduled(H), curve_of(bid)) == (80, [[80, 44], [120, 44]])


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ({}, [[50, 60], [100, 60], [120, 60]]),
        (dict(use_limited=True), [[50, 60], [100, 60]]),
        (dict(must_offer=False), [[50, 60], [100, 60]]),
    ],
)
def test_ra_capacity_is_offered_at_no_less_than_the_last_price_unless_exempt(unit, expected):
    assert curve_of(closed(make(energy=flat(60, 50, 100)), facts(unit, levels=deb(44), **RA))) == expected


def test_ra_capacity_is_generated_in_each_configuration_of_its_path_and_for_an_import():
    plant = closed(make(), facts(MSG, levels=deb(44, *STAGES), **RA))
    tie = closed(make(), facts(IMPORT, import_bids={H: ((0, 0.5), (1, 0.5))}, **RA))
    assert [curve_of(plant, name) for name in "AB"] == [[[50, 44], [100, 44]], [[90, 44], [120, 44]]]
    assert curve_of(tie) == [[0, 0.5], [120, 0.5]]


def test_a_suspended_resources_curve_is_replaced_at_the_close():
    assert curve_of(closed(make(energy=flat(0)), facts(dict(rates_suspended=True), levels=deb(44)))) == [
        [50, 44],
        [200, 44],
    ]


def after(rule, *pairs):
    entries = [Entry("ACME", bid, against) for bid, against in pairs]
    found = list(rule(entries))
    return [applied(entry.bid, [finding for m, finding in found if m == n]) for n, entry in enumerate(entries)]


def types(bids):
    return [part.type for bid in bids for part in bid.of(Component.SELF_SCHEDULE)]


@pytest.mark.parametrize(("sink", "expected"), [(60, ["ETC", "ETC"]), (59, ["PT", "PT"])])
def test_a_contract_keeps_its_priority_only_if_it_balances(sink, expected):
    source, load = (make(self_schedules=at(mw=mw, type="ETC", contract="C1")) for mw in (60, sink))
    assert types(after(together.unbalanced_contracts, (source, facts()), (load, facts(LOAD)))) == expected


@pytest.mark.parametrize(("claim", "expected"), [(40, ["PT", "PT"]), (41, ["LPT", "LPT"])])
def test_exports_that_claim_more_than_a_generator_can_spare_all_lose_priority(claim, expected):
    exports = [
        (make(resource=f"X{mw}", self_schedules=at(mw=mw, supporting_resource="UNIT")), facts(EXPORT))
        for mw in (40, claim)
    ]
    assert types(after(together.unsupported_exports, (make(energy=flat(30)), facts(**RA)), *exports)) == expected


def test_a_wheel_loses_the_hours_that_have_no_opposite_leg():
    inward = make(wheel="W", self_schedules=[*at(mw=10), dict(interval_start=AT[20], mw=10)])
    legs = after(
        together.lone_wheels, (inward, facts(IMPORT)), (make(wheel="W", self_schedules=at(mw=25)), facts(EXPORT))
    )
    assert [bid.hours for bid in legs] == [[H], [H]]


@st.composite
def cases(draw):
    unit = draw(st.sampled_from([WITH_SERVICES, dict(plant=replace(PLANT, ramps=RAMPS)), BATTERY, IMPORT, MSG]))
    market, name = draw(st.sampled_from(["DAM", "RTM"])), "A" if unit is MSG else ""
    stage = facts(unit).unit.stage(name)
    tops = sorted(draw(st.sets(st.integers(int(stage.pmin) + 1, int(min(stage.pmax, 150))), min_size=1, max_size=10)))
    steps = sorted(
        draw(st.lists(st.integers(-150, 1000 if unit is IMPORT else 2000), min_size=len(tops), max_size=len(tops)))
    )
    curve = [list(point) for point in zip([stage.pmin, *tops], [*steps, steps[-1]], strict=True)]
    item = dict(market=market, energy=at(curve=curve, configuration=name))
    if draw(st.booleans()):
        item["ancillary_services"] = service("SR", draw(st.integers(1, 20)), configuration=name)
    default = sorted(draw(st.lists(st.integers(-150, 2000), min_size=3, max_size=3)))
    award = Award(energy=draw(st.integers(0, 50)), services={"SR": draw(st.integers(0, 20))}, configuration=name)
    return make(**item), facts(
        unit,
        levels=deb(
            ((-50, default[0]), (70, default[1]), (130, default[2]), (200, default[2])), "", *STAGES, costs=COSTS.costs
        ),
        ra_mw={H: draw(st.integers(0, 220))},
        awards={H: award} if market == "RTM" else None,
        caps=caps({("DAM", 19): draw(st.sampled_from([50, 1400]))}),
    )


@settings(max_examples=200)
@given(cases())
def test_a_clean_bid_passes_validation_unchanged_and_offers_what_it_owes(case):
    bid, against = case
    clean, findings = closing.completed(stands(bid, against), against)
    assert [finding for finding in findings if "would fail" in finding.text] == []
    again = validate(parsing.from_json(parsing.to_json(clean)), against)
    assert (again.status, set(again.bid.parts)) == ("VALID", set(clean.parts))
    assert clean.top_mw(H) >= max(bid.top_mw(H), min(against.ra(H), against.unit.plant.pmax))
