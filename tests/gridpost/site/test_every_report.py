from datetime import date

import pytest

from gridpost.site.report.view import PAGE_PARAMETERS
from publishing.declare import Type
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.gridpost.site.reading import visit
from tests.support import csv_rows, publish


def shape(report):
    is_charted = any(measure.type is Type.NUMBER for measure in report.measures)
    has_other_keys = report.text_keys != report.key_columns
    return report.finest_grain, report.grouped, bool(report.generate), is_charted, has_other_keys


# One of each shape runs with the quick tests, and the rest with the slow ones.
QUICK = {shape(report): report for report in REPORTS.values()}.values()
CASES = [pytest.param(r, id=r.slug, marks=[] if r in QUICK else [pytest.mark.slow]) for r in REPORTS.values()]


@pytest.mark.parametrize("report", CASES)
def test_the_page_shows_the_rows_that_its_download_holds(report, operator):
    # Past its embargo, and within its retention.
    day = date(2026, 7, 12) if report.retention else date(2025, 1, 10)
    publish(report, sample_rows(report, day), accept_mismatch=True)
    window = f"?date={day}" if report.generate and report.time_columns else ""

    page = visit(operator, f"/{report.section}/{report.slug}/{window}")

    rows = csv_rows(operator.get(page.link("Download CSV")))
    assert f"{len(rows):,} row" in page.text
    assert len(page.table("Rows")) == min(len(rows), 50) > 0
    assert all(column.description in page.text for column in report.measures)


def test_no_key_is_named_like_a_page_parameter():
    assert not {name for report in REPORTS.values() for name in report.key_names} & {*PAGE_PARAMETERS, "key", "q"}
