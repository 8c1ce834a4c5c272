from datetime import date

from gridpost.demo import feed, fleet, opportunity
from publishing import derive
from reference_levels import simulated, tasks
from reference_levels.simulated.fleet import USE_LIMITED, owned

TODAY = date(2026, 7, 16)


def test_the_peakers_limit_on_starts_binds_this_month_and_next(caller):
    feed.hand_in_tables(simulated.standing_inputs(date(2024, 1, 1), fleet.SCS, fleet.REGISTERED_NODES))
    feed.hand_in_tables(simulated.daily_inputs(TODAY, fleet.SCS))
    derive.catch_up(only=["ghg-allowance-prices"])
    opportunity.keep_quoting()
    tasks.calculate_opportunity_costs()
    derive.catch_up(only=["monthly-opportunity-costs"])

    owner = caller("bea", grants=[f"sc:{owned(USE_LIMITED, fleet.SCS)['sc']}"])
    for day in ("2026-07-01", "2026-08-01"):
        asked = {"date": day, "market": "DAM", "resource": USE_LIMITED}
        found = owner.get("/api/v1/working/monthly-opportunity-costs/", asked).json()
        assert (found["status"], found["limits"][0]["binds"]) == ("calculated", True)
        assert found["rows"][0]["adder"] > 0
