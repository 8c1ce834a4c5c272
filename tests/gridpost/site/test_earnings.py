"""Dollars on /my/, against days worked by hand."""

from datetime import date, timedelta

import pytest

from publishing import calendar
from publishing.repairs import withdrawal
from tests.gridpost.site.reading import visit
from tests.participants.marked import add_bid
from tests.support import DAY, awards, publish

EARNINGS = "/api/v1/earnings/"
MINUS = "\N{MINUS SIGN}"
REPORTS = {
    "DAM": ("da-generation-results", "da-generation-prices", 60),
    "FMM": ("fmm-schedules", "fmm-schedule-prices", 15),
    "RTD": ("rtd-schedules", "rtd-schedule-prices", 5),
}


def rows(market, resource, hour, column, values, **keys):
    """Consecutive intervals from the start of a clock hour."""
    start, minutes = calendar.at(DAY) + timedelta(hours=hour), REPORTS[market][2]
    shared = dict(market=market, sc="ACME", resource=resource, product="EN") | keys
    return [
        {**shared, "interval_start": start + timedelta(minutes=minutes * n), column: float(value)}
        for n, value in enumerate(values)
    ]


def schedule(market, resource, hour, mw, slug=None, **keys):
    keys = {"schedule_type": "CLEARED", **({"binding": "Y"} if market == "FMM" else {}), **keys}
    publish(slug or REPORTS[market][0], rows(market, resource, hour, "mw", mw, **keys))


def price(market, resource, hour, lmp, slug=None, reason="", **keys):
    return publish(slug or REPORTS[market][1], rows(market, resource, hour, "lmp", lmp, **keys), reason=reason)


def dollars(client, day=DAY):
    """By resource: day-ahead, fifteen-minute, five-minute, total."""
    table = visit(client, f"/my/?date={day}").table("Dollars")
    columns = ("Day-ahead", "Fifteen-minute", "Five-minute", "Total")
    return {row["Resource"]: [row[name].replace(MINUS, "-") for name in columns] for row in table}


@pytest.fixture
def worked_day(acme):
    # Generator. Day-ahead: 100 x 40 + 120 x 50 = 10,000.
    schedule("DAM", "GEN", 17, [100, 120])
    price("DAM", "GEN", 17, [40, 50])
    # Fifteen-minute, against 100: (0 x 44 + 20 x 48 - 20 x 30 + 40 x 60) / 4 = 690.
    schedule("FMM", "GEN", 17, [100, 120, 80, 140])
    price("FMM", "GEN", 17, [44, 48, 30, 60])
    # Five-minute, against 100, 100, 100 and 120: (12 x 50 - 6 x 20 + 0 x 35 - 24 x -10) / 12 = 60.
    schedule("RTD", "GEN", 17, [112, 94, 100, 96])
    price("RTD", "GEN", 17, [50, 20, 35, -10])

    # Load. It is charged 200 x 42 + 250 x 55.5 = 22,275, and has no real-time schedule.
    schedule("DAM", "LOAD", 17, [200, 250], "da-demand-results")
    price("DAM", "LOAD", 17, [42, 55.5], "da-demand-prices")

    # Battery. Paid to charge at noon, and to discharge later: -50 x -8 + 40 x 70 = 3,200.
    schedule("DAM", "BATTERY", 12, [-50])
    price("DAM", "BATTERY", 12, [-8])
    schedule("DAM", "BATTERY", 18, [40])
    price("DAM", "BATTERY", 18, [70])
    # It charges 20 MW less, and then 10 MW in an hour with no day-ahead schedule: (20 x 6 - 10 x 12) / 4 = 0...
    schedule("FMM", "BATTERY", 12, [-30])
    price("FMM", "BATTERY", 12, [6])
    schedule("FMM", "BATTERY", 13, [-10, -10])
    price("FMM", "BATTERY", 13, [12, 15])  # ...and -10 x 15 / 4 = -37.50.
    # No fifteen-minute run for 18:00, so against the day-ahead 40: (10 - 40) x 90 / 12 = -225.
    schedule("RTD", "BATTERY", 18, [10])
    price("RTD", "BATTERY", 18, [90])


def test_a_generator_a_load_and_a_battery_match_the_day_worked_by_hand(acme, worked_day):
    # None of these is cleared, binding energy of ACME's.
    schedule("DAM", "GEN", 17, [100], schedule_type="MARKET")
    schedule("DAM", "GEN", 17, [30], product="SR")
    schedule("FMM", "GEN", 17, [999], binding="N")
    schedule("DAM", "OTHER", 17, [999], sc="RIVAL")

    assert dollars(acme) == {
        "BATTERY": ["3,200.00", "-37.50", "-225.00", "2,937.50"],
        "GEN": ["10,000.00", "690.00", "60.00", "10,750.00"],
        "LOAD": ["-22,275.00", "", "", "-22,275.00"],
        "All resources": ["-9,075.00", "652.50", "-165.00", "-8,587.50"],
    }
    assert "An estimate, not a settlement" in visit(acme, "/my/").text


def test_each_price_correction_says_what_it_changed(acme, worked_day):
    price("DAM", "GEN", 18, [53], reason="First.")  # 120 x 3
    price("DAM", "LOAD", 17, [44], "da-demand-prices", reason="Second.")  # -200 x 2
    price("FMM", "GEN", 17, [99, 52], reason="Third.")  # (0 x 55 + 20 x 4) / 4
    price("DAM", "GEN", 18, [52], reason="Fourth.")  # 120 x -1
    mistake = price("DAM", "GEN", 17, [900], reason="Withdrawn.")
    withdrawal.withdraw(mistake.publications, reason="Wrong file.", submitter="test")

    table = visit(acme, "/my/").table("Price corrections")

    assert [(row["Reason"], row["Change"].replace(MINUS, "-")) for row in table] == [
        ("Fourth.", "-120.00"),
        ("Third.", "+20.00"),
        ("Second.", "-400.00"),
        ("First.", "+360.00"),
    ]
    assert table[1]["By resource"] == "GEN +20.00"
    assert dollars(acme)["All resources"][-1] == "-8,727.50"


def test_an_export_is_charged_and_an_intertie_of_unknown_direction_is_left_out(acme):
    tie = {"effective_intertie": "MALIN"}
    schedule("DAM", "OUT", 3, [100], "da-import-export-schedules", direction="E", scheduling_point="P", **tie)
    price("DAM", "OUT", 3, [30], "da-import-export-prices")
    for resource in ("OUT", "UNKNOWN"):
        schedule("FMM", resource, 3, [60], **tie)
        price("FMM", resource, 3, [20])

    found = dollars(acme)

    assert found["OUT"] == ["-3,000.00", "200.00", "", "-2,800.00"]
    assert found["UNKNOWN"] == ["", "*", "", "*"]


def test_an_interval_with_no_price_is_marked_and_not_taken_as_free(acme):
    schedule("DAM", "GEN", 0, [10, 10])
    price("DAM", "GEN", 0, [30])
    assert dollars(acme)["GEN"][0] == "*300.00"
    assert "Leaves out intervals with no price" in visit(acme, "/my/").text


def test_a_multi_stage_generator_has_the_price_of_the_configuration_that_ran(acme):
    for configuration, mw, lmp in (("ONE", 0, 10), ("TWO", 50, 30)):
        schedule("DAM", "PLANT", 0, [mw], configuration=configuration)
        price("DAM", "PLANT", 0, [lmp], configuration=configuration)
    assert dollars(acme)["PLANT"][0] == "1,500.00"


@pytest.mark.parametrize(("day", "total"), [(date(2025, 11, 2), "25,000.00"), (date(2026, 3, 8), "23,000.00")])
def test_every_hour_of_a_long_or_short_day_counts_once(acme, day, total):
    publish("da-generation-results", awards(day=day))
    keys = ("interval_start", "market", "sc", "resource", "product")
    publish("da-generation-prices", [{key: row[key] for key in keys} | {"lmp": 10.0} for row in awards(day=day)])
    assert dollars(acme, day)["ACME_1"][0] == total


def test_the_api_gives_the_pages_figures_and_each_corrections_worth(acme, worked_day):
    corrected = price("DAM", "GEN", 17, [42.5, 50], reason="Bad meter")
    reply = acme.get(f"{EARNINGS}?date={DAY}")
    earnings = reply.json()

    lines = {row["resource"]: row for row in earnings["rows"]} | {"All resources": earnings["total"]}
    spelt = {
        name: ["" if each["amount"] is None else f"{each['amount']:,.2f}" for each in (*line["markets"], line)]
        for name, line in lines.items()
    }
    assert spelt == dollars(acme)
    assert lines["GEN"]["markets"][0] == dict(market="DAM", mwh=220, average_price=46.25, amount=10250, gaps=0)
    [correction] = earnings["corrections"]
    assert (correction["publication"], correction["amount"]) == (corrected.publications[0].sequence, 250)
    assert correction["resources"] == [{"resource": "GEN", "amount": 250}]
    assert (earnings["currency"], "no-store" in reply["Cache-Control"]) == ("USD", True)


@pytest.mark.parametrize("route", [EARNINGS, "/my/resource/"])
def test_only_the_sc_and_an_operator_get_its_figures(route, acme, rival, operator, public, caller):
    publish("da-generation-results", awards())
    url, both = f"{route}?date={DAY}", caller("bo", grants=["sc:ACME", "sc:RIVAL"])
    assert [client.get(f"{url}&sc=ACME").status_code for client in (public, rival, operator)] == [401, 403, 200]
    assert ["ACME_1" in client.get(url).text for client in (acme, rival)] == [True, False]
    assert [client.get(url).status_code for client in (both, operator)] == [400, 400]


def test_a_resources_day_has_its_bid_award_price_and_dollars_by_hour(acme, worked_day):
    add_bid(7, DAY, "ACME", "GEN", 31.5)
    assert visit(acme, f"/my/?date={DAY}").link("Hour by hour for GEN").startswith("/my/resource/")
    page = visit(acme, visit(acme, "/submit/bids/7/").link("From bid to money"))

    hours = {row.pop("Hour").split()[0]: row for row in page.table("Hours")}
    assert (hours["HE1"]["Day-ahead bid"], page.link("0 to 1 MW")) == ("0 to 1 MW at 31.50", "/submit/bids/7/?hour=1")
    assert list(hours["HE18"].values()) == [
        *("4,750.00", ""),
        *("100.0", "40.00", "4,000.00", ""),
        *("110.0", "45.50", "690.00"),
        *("33.5", "23.75", "60.00"),
    ]
    assert hours["The"]["Total"] == dollars(acme)["GEN"][-1]


@pytest.mark.parametrize(("day", "third"), [(date(2025, 11, 2), "HE25"), (date(2026, 3, 8), "HE4")])
def test_a_resources_day_has_each_real_hour_when_the_clocks_change(acme, day, third):
    keys = dict(market="DAM", sc="ACME", resource="GEN", product="EN")
    starts = [keys | {"interval_start": start} for start in calendar.starts(day)]
    publish("da-generation-results", [row | dict(schedule_type="CLEARED", mw=float(n)) for n, row in enumerate(starts)])
    publish("da-generation-prices", [row | dict(lmp=10.0) for row in starts])
    hours = visit(acme, f"/my/resource/?date={day}&resource=GEN").table("Hours")[:-1]
    assert hours[2]["Hour"].split()[0] == third
    assert [row["Total"] for row in hours] == [f"{10 * n}.00" for n in range(len(starts))]


def test_an_empty_price_is_explained(acme):
    schedule("DAM", "GEN", 17, [100])
    assert "The public price at its node is not used" in visit(acme, f"/my/?date={DAY}").text
    price("DAM", "GEN", 17, [40])
    assert "The public price" not in visit(acme, f"/my/?date={DAY}").text


def test_openapi_declares_the_shape_of_earnings(public):
    schema = public.get("/api/schema/").json()
    reply = schema["paths"][EARNINGS]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
    declared = schema["components"]["schemas"][reply["$ref"].rpartition("/")[2]]["properties"]
    assert list(declared) == ["sc", "date", "currency", "total", "rows", "corrections"]


def test_a_bid_that_was_loaded_stands_beside_its_award(acme):
    publish("da-generation-results", awards())
    keys = dict(interval_start=calendar.at(DAY), market="DAM", sc="ACME", resource="ACME_1", resource_type="GENERATOR")
    points = [dict(segment=1, mw=50.0, price=31.5), dict(segment=2, mw=120.0, price=31.5)]
    publish("sibr-transactions", [keys | dict(product="EN", bid_status="CLEAN") | point for point in points])

    assert "50 to 120 MW at 31.50" in acme.get("/my/resource/", {"date": DAY, "resource": "ACME_1"}).text
