from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gridpost.demo.rows import rows_for
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.timeline.declare import Feed
from tests.support import DAY

START = pl.col("interval_start")
DAYS = {date(2026, 3, 8): 23, DAY: 24, date(2026, 11, 1): 25}


def rows(slug, market, day=DAY):
    return rows_for(Feed(REPORTS[slug], market), *calendar.day_bounds(day))


def largest(frame, gap):
    assert frame.height
    return frame.select(gap.abs().max()).item()


@pytest.mark.parametrize(("day", "hours"), DAYS.items())
def test_every_interval_has_prices_whose_components_add_up(day, hours):
    prices = rows("lmp-rtd", "RTD", day)
    assert prices.height == hours * 12 * 251
    assert largest(prices, pl.col("lmp") - pl.sum_horizontal("energy", "congestion", "loss", "ghg")) < 1e-9


@pytest.mark.parametrize(("market", "suffix"), [("DAM", ""), ("RTD", "-rtd")])
def test_congestion_is_rebuilt_from_published_shift_factors_and_shadow_prices(market, suffix):
    ties = rows(f"intertie-shadow-prices{suffix}", market).rename({"interface": "constraint"})
    shadows = pl.concat([rows(f"nomogram-shadow-prices{suffix}", market), ties], how="diagonal")
    sign = pl.when(pl.col("constraint_class") == "FLOWGATE").then(-1).otherwise(1)
    rebuilt = (
        rows("shift-factors", market)
        .join(shadows, on=["interval_start", "constraint"])
        .group_by(START, "node")
        .agg(rebuilt=(sign * pl.col("shift_factor") * pl.col("shadow_price")).sum())
    )
    prices = rows(f"lmp-{market.lower()}", market).join(rebuilt, on=["interval_start", "node"], how="left")
    assert largest(prices, pl.col("congestion")) > 3
    assert largest(prices, pl.col("congestion") - pl.col("rebuilt").fill_null(0)) < 1e-4


@pytest.mark.parametrize("day", [*DAYS, date(2026, 4, 19), date(2026, 12, 21)])
def test_day_ahead_awards_meet_the_demand_forecast(day):
    def total(slug, name, **where):
        cleared = rows(slug, "DAM", day).filter(product="EN", schedule_type="CLEARED", **where)
        return cleared.group_by(START).agg(pl.col("mw").sum().alias(name))

    hours = pl.concat(
        [
            rows("demand-forecast", "DAM", day).filter(area="CA ISO-TAC").select(START, "mw"),
            total("da-generation-results", "made"),
            total("da-demand-results", "used"),
            total("da-import-export-schedules", "imported", direction="I"),
            total("da-import-export-schedules", "exported", direction="E"),
        ],
        how="align",
    )
    assert largest(hours, pl.col("made") + pl.col("imported") - pl.col("exported") - pl.col("mw")) < 0.2
    assert largest(hours, pl.col("used") - pl.col("mw")) < 0.2


@pytest.mark.parametrize("day", [date(2026, month, 15) for month in (1, 4, 7, 10)])
def test_prices_dip_at_midday_and_peak_in_the_evening(day):
    hub = rows("lmp-dam", "DAM", day).filter(node="TH_SP15_GEN-APND").sort("lmp")
    hours = hub.select(calendar.hours_ending(START)).to_series()
    assert 10 <= hours[0] <= 15
    assert 17 <= hours[-1] <= 22


@pytest.mark.parametrize("slug", ["lmp-fmm", "fmm-schedules", "infeasibility"])
def test_an_interval_has_the_same_rows_live_as_in_history(slug):
    start, end = calendar.starts(DAY)[18:20]
    live = rows_for(Feed(REPORTS[slug], "FMM"), start, end)
    history = rows(slug, "FMM").filter(START.is_between(start, end, closed="left"))
    assert_frame_equal(live, history, check_row_order=False, check_exact=True)
