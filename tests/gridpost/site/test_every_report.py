from datetime import date

import pytest

from gridpost.site.report.view import PAGE_PARAMETERS
from publishing.declare.catalogue import REPORTS
from publishing.specimen import specimen
from tests.gridpost.site.reading import visit
from tests.support import csv_rows, publish


@pytest.mark.parametrize("report", REPORTS.values(), ids=list(REPORTS))
def test_the_page_shows_the_rows_that_its_download_holds(report, operator):
    # Past its embargo, and within its retention.
    day = date(2026, 7, 12) if report.retention else date(2025, 1, 10)
    publish(report, specimen(report, day), accept_mismatch=True)
    window = f"?date={day}" if report.generate and report.time_columns else ""

    page = visit(operator, f"/{report.section}/{report.slug}/{window}")

    rows = csv_rows(operator.get(page.link("Download CSV")))
    assert f"{len(rows):,} row" in page.text
    assert len(page.table("Rows")) == min(len(rows), 50) > 0
    assert all(column.description in page.text for column in report.measures)


def test_no_key_is_named_like_a_page_parameter():
    assert not {name for report in REPORTS.values() for name in report.key_names} & {*PAGE_PARAMETERS, "key", "q"}
