from datetime import date

from publishing import derive
from tests.reference_levels.market import TODAY, register
from tests.support import json_rows

DERIVED = "market-resources"


def test_the_public_listing_leaves_out_loads_and_shows_no_change_of_sc(public):
    register()
    register(sc="RIVAL", day=date(2026, 3, 1), pmax=90)
    register(sc="RIVAL", day=TODAY, node="MOVED")
    register("TOWN", resource_type="LOAD")
    derive.catch_up()
    rows = json_rows(public, "/api/v1/oasis/market-resources.json?start=1995-01-01")
    assert [(row["resource"], row["node"], row["interval_start"], row["interval_end"]) for row in rows] == [
        ("ACME_1", "HUB", "1995-01-01T08:00:00Z", "2026-07-16T07:00:00Z"),
        ("ACME_1", "MOVED", "2026-07-16T07:00:00Z", None),
    ]
