"""Lists, events and curves."""

from datetime import date

import polars as pl
import pytest

from publishing.declare import EVENT_DRIVEN, Grain, Report, flag, instant, number, text
from publishing.declare.catalogue import REPORTS
from publishing.staging import Table, Terms, submit
from publishing.support.faults import Refused
from tests.support import json_rows, publish, stored

START = "2026-07-15T07:00Z"


@pytest.fixture
def declare(monkeypatch, public):
    def make(grain, **options):
        basics = dict(slug="made-up", title="", group="", description="", obligations=EVENT_DRIVEN)
        shape = dict(keys=(text("name", ""),), measures=(number("mw", "MW", ""), text("note", "")))
        monkeypatch.setitem(REPORTS, "made-up", Report(grain=grain, **basics, **shape | options))
        return REPORTS["made-up"]

    return make


def names(report, day):
    return stored(report, day)["name"].to_list()


def test_a_listing_gives_the_rows_in_effect(declare):
    report = declare(Grain.EFFECTIVE)
    since = dict(interval_start="2020-01-01T08:00Z")
    publish(report, [since | dict(name="OPEN"), since | dict(name="ENDED", interval_end="2021-01-01T08:00Z")])
    assert names(report, date(2019, 12, 31)) == []
    assert names(report, date(2020, 12, 31)) == ["ENDED", "OPEN"]
    assert names(report, date(2021, 1, 1)) == ["OPEN"]

    publish(report, [since | dict(name="OPEN", interval_end="2022-01-01T08:00Z")])
    assert names(report, date(2022, 1, 1)) == []


def test_an_event_is_found_on_every_day_it_lasts_until_it_is_cut_short(declare):
    report = declare(Grain.EVENT)
    outage = dict(interval_start=START, name="OUTAGE", interval_end="2026-07-18T07:00Z")
    publish(report, [outage, dict(interval_start=START, name="MOMENT")])
    assert names(report, date(2026, 7, 15)) == ["MOMENT", "OUTAGE"]
    assert names(report, date(2026, 7, 17)) == ["OUTAGE"]

    publish(report, [outage | dict(interval_end="2026-07-16T07:00Z")], reason="Back early")
    assert names(report, date(2026, 7, 17)) == []


def test_a_monthly_row_is_found_on_any_of_its_days(declare):
    report = declare(Grain.MONTH)
    publish(report, [dict(interval_start="2026-03-01T08:00Z", name="MARCH")])
    assert [names(report, date(2026, *day)) for day in [(2, 28), (3, 31), (4, 1)]] == [[], ["MARCH"], []]


def test_replacing_a_list_without_dates_removes_what_it_leaves_out(declare, public):
    report = declare(Grain.STATIC)
    publish(report, [dict(name="A"), dict(name="B")])
    publish(report, [dict(name="B"), dict(name="C")], replace=True, reason="A new list")
    assert [row["name"] for row in json_rows(public, "/api/v1/oasis/made-up.json?limit=1")] == ["B", "C"]


def test_a_group_keeps_its_order_and_repeats_and_is_replaced_whole(declare, public):
    report = declare(Grain.HOUR, grouped=True, measures=(number("mw", "MW", ""), instant("at", ""), flag("on", "")))

    def curve(name, *points):
        return [dict(interval_start=START, name=name, mw=float(mw), at=START, on=True) for mw in points]

    publish(report, curve("A", 30, 10, 10, 20) + curve("B", 1, 2))
    assert [row["mw"] for row in json_rows(public, "/api/v1/oasis/made-up.json?limit=3")] == [30, 10, 10, 20, 1, 2]
    publish(report, curve("A", 5), reason="Rebid")
    assert stored(report).select("name", "mw", "on").rows() == [("A", 5, True), ("B", 1, True), ("B", 2, True)]


def test_overlapping_files_do_not_double_a_group(declare):
    report = declare(Grain.STATIC, grouped=True)
    rows = pl.DataFrame({"name": ["A", "A"], "mw": [1.0, 1.0]})
    with pytest.raises(
        Refused, match=r"two\.csv, line 1: this group of rows differs from the one at line 1 of one\.csv"
    ):
        submit([Table(report, rows, "one.csv"), Table(report, rows.head(1), "two.csv")], Terms(submitter="test"))
    submit([Table(report, rows, "one.csv"), Table(report, rows, "two.csv")], Terms(submitter="test"))
    assert stored(report).height == 2


def test_data_stays_readable_when_a_measure_and_an_optional_key_are_added(declare):
    for measures in ((number("mw", "MW", ""),), (text("note", ""),)):
        publish(declare(Grain.HOUR, measures=measures), [dict(interval_start=START, name=measures[0].name)])
        keys = (text("name", ""), text("more", "", optional=True))
        grown = declare(Grain.HOUR, keys=keys, measures=(*measures, number("extra", "MW", "")))
        assert stored(grown).select("name", "more", "extra").rows() == [(measures[0].name, "", None)]
