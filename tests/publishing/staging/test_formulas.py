import polars as pl
import pytest

from publishing.declare import EVENT_DRIVEN, Grain, Report, number, text
from publishing.declare.catalogue import REPORTS
from tests.support import publish, stored

KEY = dict(interval_start="2026-07-15T07:00Z", name="A")


@pytest.fixture(autouse=True)
def report(public, monkeypatch):
    declared = Report(
        slug="sums",
        title="",
        group="",
        description="",
        grain=Grain.HOUR,
        keys=(text("name", ""),),
        measures=tuple(number(name, "MW", "") for name in ("a", "b", "total", "share")),
        formulas=((pl.col("a") + pl.col("b")).alias("total"), (pl.col("a") / pl.col("total")).alias("share")),
        obligations=EVENT_DRIVEN,
    )
    monkeypatch.setitem(REPORTS, "sums", declared)


def after(**measures):
    publish("sums", [KEY | measures], reason="A change")
    return stored("sums").select("total", "share").row(0)


def test_a_formula_follows_the_merged_row():
    assert [after(a=1.0), after(b=3.0), after(a=3.0)] == [(None, None), (4, 0.25), (6, 0.5)]


def test_a_loaded_value_is_left_alone():
    assert [after(a=1.0, b=3.0, total=5.0), after(a=2.0)] == [(5, 0.2), (5, 0.4)]


def test_dividing_by_zero_gives_null():
    assert after(a=1.0, b=-1.0) == (0, None)
