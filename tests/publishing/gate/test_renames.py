"""A listing's former names, as readers meet them."""

from datetime import timedelta

import pytest

from publishing import calendar, gate
from tests.gridpost.site.reading import points, visit
from tests.oasis.wire.support import single
from tests.support import DAY, csv_rows, json_rows, prices, publish, run, stored

BEFORE = DAY - timedelta(days=1)
ROWS = "/api/v1/oasis/lmp-dam"


def rename(listing="pnodes", terms=None, **former):
    rows = [dict(interval_start=calendar.at(DAY), node=node, former_names=names) for node, names in former.items()]
    return publish(listing, rows, **terms or {})


def nodes(client, node):
    return sorted({row["node"] for row in csv_rows(client.get(f"{ROWS}.csv?node={node}"))})


@pytest.fixture
def history(public):
    publish("lmp-dam", prices(BEFORE, nodes=["OLD", "OTHER"]) + prices(nodes=["NEW", "OTHER"]))


@pytest.mark.parametrize("name", ["OLD", "NEW"])
def test_the_whole_history_comes_back_under_either_name(public, history, name):
    assert nodes(public, name) == [name]
    rename(NEW="OLD")

    assert nodes(public, name) == ["NEW", "OLD"]
    assert [row["node"] for row in json_rows(public, f"{ROWS}.json?node={name}&limit=20")] == ["OLD"] * 24 + [
        "NEW"
    ] * 24
    window = f"node={name}&start={BEFORE}&end={DAY}"
    assert len(points(visit(public, f"/nodes/?{window}").figures[0]["traces"][0])) == 48
    assert sum(len(points(trace)) for trace in visit(public, f"/oasis/lmp-dam/?{window}").figures[0]["traces"]) == 48
    [text] = single(public, "PRC_LMP", day=BEFORE, version=12, market_run_id="DAM", node=name).members.values()
    assert ",OLD," in text
    assert nodes(public, "OTHER") == ["OTHER"]
    assert set(stored("lmp-dam", node=[name])["node"]) == {name}


def test_a_name_with_no_rows_of_its_own_is_known_by_its_others(public, history):
    assert public.get(f"{ROWS}.csv?node=NEWEST").status_code == 400
    rename("apnodes", NEWEST="NEW", NEW="OLD; NEVER")
    assert nodes(public, "NEWEST") == nodes(public, "OLD") == ["NEW", "OLD"]
    assert visit(public, "/nodes/?node=NEWEST").figures


def test_two_nodes_split_from_one_stay_apart_and_a_circle_ends(public):
    rename(EAST="WHOLE", WEST="WHOLE", A="B", B="A")
    assert gate.every_name("node", ["EAST", "WHOLE", "A"]) == {
        "EAST": ["EAST", "WHOLE"],
        "WHOLE": ["WHOLE", "EAST", "WEST"],
        "A": ["A", "B"],
    }


def test_a_waiting_listing_tells_nothing(public, history, clock):
    rename(terms={"release_at": calendar.at(DAY + timedelta(days=300))}, NEW="OLD", SECRET="OLD")
    assert nodes(public, "NEW") == ["NEW"]
    assert public.get(f"{ROWS}.csv?node=SECRET").status_code == 400


def test_withdrawing_the_listing_parts_the_names(public, operator, history):
    [wrong] = rename(NEW="OTHER").publications
    assert nodes(public, "NEW") == ["NEW", "OTHER"]
    run("timeline", "withdraw", str(wrong.sequence), "--reason", "The wrong node")
    assert nodes(public, "NEW") == ["NEW"]
