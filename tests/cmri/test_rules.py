import polars as pl
import pytest
from django.db import connection

from publishing import gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.support.faults import Refused
from tests.support import publish, stored

pytestmark = pytest.mark.usefixtures("db", "clock")
HOUR = dict(interval_start="2026-07-10T20:00Z")
UNIT = dict(HOUR, sc="ACME", resource="ACME_1")


def schedule(product="EN", **parts):
    return [dict(UNIT, product=product, binding="Y", schedule_type=name, mw=mw) for name, mw in parts.items()]


@pytest.mark.parametrize(
    "parts", [dict(CLEARED=0.01, MARKET=0.0, SELF=0.01), dict(CLEARED=80.0), dict(MARKET=5.0, SELF=2.0)]
)
def test_schedules_that_add_up_or_lack_their_parts_load_quietly(parts):
    assert not publish("fmm-schedules", schedule(**parts)).warnings
    assert dict(stored("fmm-schedules").select("schedule_type", "mw").rows()) == parts


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (schedule(CLEARED=100.0, MARKET=60.0, SELF=30.0), r"MARKET \+ SELF"),
        (schedule("FRU", CLEARED=10.0, MARKET=8.0), r"MARKET \+ SELF"),
        (schedule("FRD", SELF=2.0), "cannot be self-scheduled"),
    ],
)
def test_schedules_that_do_not_add_up_are_refused(rows, message):
    with pytest.raises(Refused, match=message):
        publish("fmm-schedules", rows)


def test_a_part_that_comes_later_is_checked_against_what_stands():
    assert publish("fmm-schedules", schedule(CLEARED=100.0, MARKET=60.0)).warnings
    with pytest.raises(Refused, match=r"MARKET \+ SELF"):
        publish("fmm-schedules", schedule(SELF=30.0))
    assert not publish("fmm-schedules", schedule(SELF=40.0)).warnings


def test_two_configurations_running_in_one_hour_draw_a_warning():
    row = dict(UNIT, market="DAM", product="EN", schedule_type="CLEARED")
    idle = [dict(row, configuration="1X1", mw=90.0), dict(row, configuration="2X1", mw=0.0)]
    assert not publish("da-generation-results", idle).warnings
    assert publish("da-generation-results", [dict(row, configuration="3X1", mw=200.0)]).warnings


@pytest.mark.parametrize("slug", ["da-ruc-capacity", "2da-ruc-advisory"])
@pytest.mark.parametrize(
    ("ruc", "day_ahead", "minimum", "capacity"),
    [(150, 100, 40, 50), (150, 0, 40, 110), (90, 100, 40, 0), (150, None, 40, None), (150, 100, None, None)],
)
def test_ruc_capacity_is_computed(slug, ruc, day_ahead, minimum, capacity):
    publish(slug, [dict(UNIT, ruc_schedule=ruc, da_schedule=day_ahead, minimum_load=minimum)])
    assert stored(slug).select("capacity", "award").rows() == [(capacity, None)]


def test_ruc_capacity_is_computed_from_measures_on_separate_lines():
    publish("da-ruc-capacity", [dict(UNIT, ruc_schedule=150), dict(UNIT, da_schedule=100), dict(UNIT, minimum_load=40)])
    assert stored("da-ruc-capacity")["capacity"].to_list() == [50]


def test_a_correction_cannot_leave_ruc_capacity_stale():
    publish("da-ruc-capacity", [dict(UNIT, ruc_schedule=150, da_schedule=100, minimum_load=40)])
    publish("da-ruc-capacity", [dict(UNIT, ruc_schedule=170)], reason="Rerun")
    assert stored("da-ruc-capacity")["capacity"].to_list() == [70]
    with pytest.raises(Refused, match=r"capacity 50\.0 is not ruc_schedule 170"):
        publish("da-ruc-capacity", [dict(UNIT, capacity=50)], reason="Rerun")


def test_an_interties_award_is_its_whole_ruc_schedule():
    row = dict(UNIT, effective_intertie="MALIN500", ruc_schedule=150, da_schedule=100)
    with pytest.raises(Refused, match="whole ruc_schedule"):
        publish("da-ruc-capacity", [dict(row, award=50)])
    publish("da-ruc-capacity", [row])
    assert stored("da-ruc-capacity").select("capacity", "award").rows() == [(50, 150)]


CRR = dict(HOUR, crr_holder="HEDGE", constraint="TIE", crr_id="0", hedge_type="OBLIGATION", crr_type="AGG", mw=5)


@pytest.mark.parametrize(
    ("otc", "ttc", "factor"), [(800, 1000, 0.8), (None, 1000, 1), (None, None, 1), (0, 1000, 0), (0, 0, None)]
)
def test_the_derate_factor_is_computed(otc, ttc, factor):
    publish("crr-adjustment-details", [dict(CRR, otc=otc, ttc=ttc)])
    assert stored("crr-adjustment-details")["derate_factor"].to_list() == [factor]


def test_a_wrong_derate_factor_is_refused():
    with pytest.raises(Refused, match="is not otc 800"):
        publish("crr-adjustment-details", [dict(CRR, otc=800, ttc=1000, derate_factor=1)])


def factors(*nodes, dlap="DLAP_A"):
    return [dict(HOUR, dlap=dlap, node=node, ldf=ldf, released=released) for node, ldf, released in nodes]


WORKED = factors(("A", 0.6, True), ("SECRET_B", 0.3, False), ("SECRET_C", 0.1, None))
POOLED = [("A", 0.6), ("AGGR_UNDISCLOSED", 0.4)]


@pytest.mark.parametrize("rows", [WORKED, WORKED * 2, factors(("A", 0.6, None), ("AGGR_UNDISCLOSED", 0.4, None))])
def test_withheld_nodes_are_pooled(rows):
    publish("da-ldfs", rows)
    assert stored("da-ldfs").select("node", "ldf").rows() == POOLED


def test_each_dlap_has_its_own_pool():
    publish("da-ldfs", WORKED + factors(("SECRET_D", 0.5, False), ("SECRET_E", 0.5, False), dlap="DLAP_B"))
    assert stored("da-ldfs").filter(pl.col("node") != "A")["ldf"].to_list() == [0.4, 1.0]


def test_a_withheld_node_is_stored_nowhere():
    publish("da-ldfs", WORKED)
    assert gate.choices(SYSTEM, REPORTS["da-ldfs"])["node"].to_list() == ["A", "AGGR_UNDISCLOSED"]
    with connection.cursor() as cursor:
        tables = connection.introspection.table_names()
        cursor.execute(" UNION ALL ".join(f'SELECT t::text FROM "{table}" t' for table in tables))
        everything = str(cursor.fetchall())
    assert "AGGR_UNDISCLOSED" in everything or b"AGGR_UNDISCLOSED".hex() in everything
    assert "SECRET" not in everything
    assert b"SECRET".hex() not in everything


def test_a_pooled_download_loads_again_unchanged():
    publish("da-ldfs", WORKED)
    assert [outcome.status for outcome in publish("da-ldfs", stored("da-ldfs")).outcomes] == ["unchanged"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (factors(("SECRET_B", 0.31, False)), "hand in all the nodes"),
        (WORKED + factors(("SECRET_B", 0.2, False)), "two different factors"),
    ],
)
def test_a_partial_or_ambiguous_pool_is_refused_without_naming_the_node(rows, message):
    publish("da-ldfs", WORKED)
    with pytest.raises(Refused, match=message) as refusal:
        publish("da-ldfs", rows, reason="Rerun")
    assert "SECRET" not in str(refusal.value)
