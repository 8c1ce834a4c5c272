import pytest

from publishing import calendar, derive
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.staging import Terms, submit
from reference_levels import explain, simulated
from reference_levels.daily import DAILY
from tests.reference_levels.market import TODAY, YESTERDAY, alerts
from tests.support import prices, publish, stored

SCS = ("ACME", "RIVAL")


@pytest.mark.slow
def test_the_fleet_has_each_kind_of_bid_and_every_one_can_be_explained(db, clock):
    tables = simulated.standing_inputs(YESTERDAY, SCS, ["HUB"]) + simulated.metered_inputs(YESTERDAY, SCS)
    tables += simulated.daily_inputs(YESTERDAY, SCS, first=True) + simulated.daily_inputs(TODAY, SCS)
    submit(tables, Terms(submitter="test"))
    publish("lmp-dam", [row for day in calendar.dates(YESTERDAY - calendar.DAY, TODAY) for row in prices(day)])
    derive.catch_up()

    assert [alert for alert in alerts() if f"for {TODAY}" in alert or "-07-17" in alert] == []
    assert {table.report.slug for table in tables} <= simulated.SUPPLIED
    assert [each.output.slug for each in DAILY if stored(each.output, TODAY).is_empty()] == []
    assert set(stored("minimum-load-eligibility")["metered_configuration"]) == {None, "1X1", "2X1"}
    methods = set(stored("default-energy-bids", TODAY)["method"])
    assert methods == {"VARIABLE_COST", "RMR", "LMP", "NEGOTIATED", "HYDRO", "STORAGE"}
    for slug in explain.EXPLAINED:
        for resource in stored(slug, TODAY)["resource"].unique():
            found = explain.explain(SYSTEM, REPORTS[slug], TODAY, "RTM", resource)
            assert found.status == "calculated"
            # What a calculation reads, it must also follow.
            assert {entry.report for entry in found.inputs} <= set(derive.DERIVATIONS[slug].inputs)
