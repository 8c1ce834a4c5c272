from tests.oasis.derivations.market import LONG_AGO, give, shown


def test_hubs_and_load_aggregation_points_come_from_the_aggregated_nodes(public):
    nodes = {"TH_NP15_GEN-APND": None, "DLAP_SCE-APND": None, "CITY-APND": "CPZ", "PLANT-APND": "AG"}
    give("apnodes", [dict(node=node, node_type=kind) for node, kind in nodes.items()], interval_start=LONG_AGO)
    assert shown(public, "trading-hubs", "node") == ["TH_NP15_GEN-APND"]
    assert shown(public, "laps", "node") == ["CITY-APND", "DLAP_SCE-APND"]


def test_ramp_requirement_inputs_are_part_of_the_test_results(public):
    give("flex-ramp-inputs-outputs", [dict(baa="PACE", ramp_type="UP", snapshot="T55MIN", requirement=500, credit=20)])
    assert shown(public, "flex-ramp-requirement-inputs", "snapshot", "requirement", "credit") == [("T55MIN", 500, 20)]
