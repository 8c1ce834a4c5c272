import pytest

from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from tests import facts

PRIVATE = [report for report in REPORTS.values() if report.section == "cmri"]


def test_no_report_for_a_whole_class_names_a_participant():
    shared = [report for report in PRIVATE if any(not a.column and a.kind != "operator" for a in report.audiences)]
    assert shared
    assert [report for report in shared if {"sc", "resource", "crr_holder"} & set(report.schema)] == []


@pytest.mark.parametrize("report", [r for r in PRIVATE if "advisory" in r.slug and r.finest_grain.seconds], ids=repr)
def test_real_time_advisory_results_are_kept_apart_by_run(report):
    assert "run_start" in report.key_names or report.grain is Grain.HOUR


def test_every_listed_report_is_declared_with_its_tab_and_audience():
    private = {slug: known for slug, known in facts.REPORTS.items() if known["section"] == "cmri"}
    listed = {slug: (known["tab"], set(known["audiences"])) for slug, known in private.items()}
    # BPM 10.1 lists base schedules among the reports open to Scheduling Coordinators.
    for slug in ("base-schedules", "da-base-schedules", "rt-base-schedules", "load-base-schedules"):
        listed[slug][1].add("sc")
    declared = {report.slug: (report.group, {a.kind for a in report.audiences}) for report in PRIVATE}
    assert {slug: declared.get(slug) for slug in listed} == listed
