from datetime import date

import polars as pl
import pytest

from cmri import screens
from publishing import calendar
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.support import DAY

SHORT, LONG = date(2026, 3, 8), date(2026, 11, 1)


def as_read(report, rows):
    start = pl.col("interval_start")
    return rows.with_columns(
        report.interval_end(), trade_date=calendar.trade_dates(start), hour_ending=calendar.hours_ending(start)
    )


def screen(slug, day, *markets):
    """One series for each market, whose values count the day's intervals from 1."""
    report = REPORTS[slug]
    rows = sample_rows(report, day, keys={"market": markets}, series=1, intervals=None)
    counted = (pl.int_range(pl.len()).over("market") + 1.0).alias(report.measure_names[0])
    return screens.pivot(report, as_read(report, rows.with_columns(counted)))


@pytest.mark.parametrize(
    ("day", "hours"), [(DAY, [*range(1, 25)]), (SHORT, [1, 2, *range(4, 25)]), (LONG, [1, 2, 25, *range(3, 25)])]
)
def test_hours_run_across_in_clock_order(day, hours):
    cells = screen("da-generation-results", day, "DAM").select("^HE.*$")
    assert cells.columns == [f"HE{hour:02}" for hour in hours]
    assert cells.rows() == [tuple(range(1, len(hours) + 1))]


def test_in_hour_ending_21_ie15_is_the_quarter_from_20_00():
    hour = screen("fmm-schedules", DAY, "FMM").filter(hour_ending=21).select("^IE.*$")
    assert hour.to_dicts() == [{"IE:15": 81, "IE:30": 82, "IE:45": 83, "IE:00": 84}]


def test_the_repeated_hour_has_its_own_row_of_intervals():
    rows = screen("fmm-schedules", LONG, "FMM")
    assert rows.height == 25
    assert rows.select("hour_ending", "IE:15", "IE:00").rows()[1:4] == [(2, 5, 8), (25, 9, 12), (3, 13, 16)]


def test_a_coarser_market_repeats_across_its_span():
    first_hour = screen("infeasibility", DAY, "FMM", "RTD").filter(hour_ending=1).select("^IE.*$")
    assert first_hour.rows() == [(1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4), tuple(range(1, 13))]


def test_several_measures_take_a_row_each():
    assert screen("da-load-following", DAY, "DAM")["measure"].to_list() == ["up", "down"]


def test_every_layout_keeps_every_value_and_copes_with_no_rows():
    for report in filter(screens.has_layout, REPORTS.values()):
        rows = as_read(report, sample_rows(report, DAY, keys={"market": report.markets[:1] or [""]}))
        cells = screens.pivot(report, rows).select("^(HE|IE).*$")
        assert sum(cells.count().row(0)) == rows.height * len(report.measures), report
        assert screens.pivot(report, rows.clear()).is_empty()


def test_curves_and_events_have_no_layout():
    assert REPORTS["da-mpm-results"].grain is Grain.HOUR
    assert not any(screens.has_layout(REPORTS[slug]) for slug in ("da-mpm-results", "da-instructions"))
