from datetime import date, timedelta

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from gridpost.site.thinning import thin
from publishing import calendar
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.gridpost.site.reading import points, visit
from tests.support import DAY, awards, prices, publish

HOUR_MS = 3_600_000


def test_both_one_oclock_hours_of_autumn_are_drawn(public):
    publish("lmp-dam", prices(date(2025, 11, 2)))

    (figure,) = visit(public, "/oasis/lmp-dam/?chart=energy").figures

    (trace,) = figure["traces"]
    start = trace["x"][0]
    assert points(trace) == [(start + n * HOUR_MS, 30 + n) for n in range(25)]
    assert trace["labels"][1:3] == ["Sun 2 Nov 2025, 01:00 PDT · HE2", "Sun 2 Nov 2025, 01:00 PST · HE25"]
    assert figure["repeated"] == [[start + 2 * HOUR_MS, start + 3 * HOUR_MS]]


def test_a_missing_hour_breaks_the_line(public):
    rows = prices()
    publish("lmp-dam", rows[:2] + rows[3:5])

    (figure,) = visit(public, "/oasis/lmp-dam/").figures

    assert figure["traces"][0]["y"] == [31.5, 32.5, 32.5, None, 34.5, 35.5, 35.5, None]


def test_a_long_chart_is_reduced_without_losing_a_spike(public):
    days = calendar.dates(DAY - timedelta(days=19), DAY)
    starts = [start for day in days for start in calendar.starts(day, Grain.FIVE_MINUTES)]
    values = [{1234: 2000.0, 4321: -150.0}.get(n, 30.0 + n % 7) for n in range(len(starts))]
    publish("lmp-rtd", pl.DataFrame({"interval_start": starts, "market": "RTD", "node": "HUB", "lmp": values}))

    page = visit(public, "/oasis/lmp-rtd/?start=")

    (trace,) = page.figures[0]["traces"]
    assert len(trace["y"]) < 1500
    assert {(starts[1234].timestamp() * 1000, 2000), (starts[4321].timestamp() * 1000, -150)} <= set(points(trace))
    assert trace["y"].count(None) == 1
    assert "lowest and highest value in every 41 min" in page.text


@settings(max_examples=30)
@given(st.lists(st.none() | st.floats(-1e4, 1e4), min_size=1, max_size=80), st.integers(1, 30), st.integers(1, 9))
def test_thinning_in_batches_keeps_every_buckets_extremes(values, batch, hours):
    starts = [calendar.at(DAY) + n * calendar.HOUR for n in range(len(values))]
    rows = pl.DataFrame({"interval_start": starts, "v": pl.Series(values, dtype=pl.Float64)})

    kept = pl.concat(thin(part, [], ["v"], hours * calendar.HOUR) for part in rows.iter_slices(batch))

    def extremes(frame):
        bucket = pl.col("interval_start").dt.truncate(f"{hours}h")
        return sorted(frame.drop_nulls().group_by(bucket).agg(low=pl.min("v"), high=pl.max("v")).rows())

    assert extremes(thin(kept, [], ["v"], hours * calendar.HOUR)) == extremes(rows)


def test_of_many_series_the_largest_are_drawn_and_the_rest_counted(public):
    publish("lmp-dam", [row for n in range(10) for row in prices(nodes=[f"N{n}"], energy=10.0 * n)])

    page = visit(public, "/oasis/lmp-dam/")

    assert [trace["name"] for trace in page.figures[0]["traces"]] == [f"N{n}" for n in range(2, 10)]
    assert "The 8 of 10 series" in page.text


def test_cleared_schedules_are_drawn_without_their_parts(acme):
    publish("da-generation-results", awards() + [row | {"schedule_type": "SELF"} for row in awards(mw=40.0)])

    page = visit(acme, "/cmri/da-generation-results/")

    assert {y for trace in page.figures[0]["traces"] for _, y in points(trace)} == {100}
    assert "Only CLEARED schedules are drawn" in page.text


def test_a_report_keyed_by_run_is_drawn_from_the_latest(operator):
    start = calendar.at(DAY)
    rows = [
        dict(interval_start=start + timedelta(minutes=5 * n), run_start=start - timedelta(minutes=ago), mw=float(ago))
        | dict(market="RTD", baa="CISO")
        for n in range(2)
        for ago in (10, 5)
    ]
    publish("advisory-load-conforming", rows)

    (figure,) = visit(operator, "/cmri/advisory-load-conforming/").figures

    assert [y for _, y in points(figure["traces"][0])] == [5, 5]


def test_a_curve_is_drawn_as_price_against_quantity(acme):
    steps = [
        dict(segment=1, start_mw=50.0, end_mw=80.0, price=30.0),
        dict(segment=2, start_mw=80.0, end_mw=120.0, price=41.0),
    ]
    keys = sample_rows(REPORTS["default-energy-bids"], DAY, keys={"sc": ["ACME"]}).row(0, named=True)
    publish("default-energy-bids", [keys | step for step in steps], accept_mismatch=True)

    page = visit(acme, "/cmri/default-energy-bids/")

    (figure,) = page.figures
    assert page.link("Show").startswith("/working/default-energy-bids/?date=2026-07-15&market=")
    assert figure["xTitle"] == "MW"
    assert points(figure["traces"][0]) == [(50, 30), (80, 41), (120, 41)]


def test_a_single_interval_is_drawn_as_bars(public):
    publish("lmp-dam", prices(nodes=["A"])[:1] + prices(nodes=["B"], energy=-33)[:1])

    bars = visit(public, "/oasis/lmp-dam/").root.xpath("//div[@class='bars']//i/@style")

    assert bars == ["margin-left: 50.0%; width: 50.0%", "margin-left: 0.0%; width: 50.0%"]
