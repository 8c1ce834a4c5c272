from datetime import date

from participants.requests import simulated
from participants.requests.models import ChangeRequest
from publishing import derive
from publishing.staging import Terms, submit
from reference_levels.simulated import standing_inputs
from tests.reference_levels.market import TODAY, give

DERIVED = "electricity-price-index default-commitment-costs"


def test_the_simulated_fleet_gets_one_request_of_each_kind_once(db, clock):
    submit(standing_inputs(date(2026, 1, 1), ["ALDER", "BIRCH"], ["HUB"]), Terms(submitter="test"))
    give(
        "master-file-resources",
        dict(sc="ALDER", resource="SIM_GAS_STEAM", electric_region="SIM_RETAIL"),
        day=date(2026, 1, 1),
    )
    give("fuel-prices", dict(market="RTM", fuel_region="SIM_NORTH", price=5), day=TODAY)
    give("ghg-allowance-prices", dict(ghg_area="CA", price=30), day=TODAY)
    derive.catch_up()
    for _ in range(2):
        simulated.add_waiting("ALDER", "demo-alder", "demo-operator")
    assert list(ChangeRequest.objects.order_by("pk").values_list("kind", "status")) == [
        ("MASTER_FILE", "SUBMITTED"),
        ("MANUAL", "SUBMITTED"),
        ("AUTOMATED", "CAPPED"),
        ("AUDIT", "AWAITING_CLIENT_RESPONSE"),
    ]
