import pytest

from publishing.declare import Type
from publishing.declare.catalogue import REPORTS

DECLARING = [report for report in REPORTS.values() if report.first_view.measures or report.first_view.filters]


@pytest.mark.parametrize("report", DECLARING, ids=lambda report: report.slug)
def test_a_first_view_names_numbers_of_one_unit_and_values_that_its_keys_can_have(report):
    measures = [report.column(name) for name in report.first_view.measures]
    assert all(measure.type is Type.NUMBER for measure in measures)
    assert len({measure.unit for measure in measures}) <= 1
    for name, value in report.first_view.filters.items():
        assert report.column(name) in report.text_keys
        assert value in (report.column(name).choices or [value])
