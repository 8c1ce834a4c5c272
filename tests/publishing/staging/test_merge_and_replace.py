from datetime import timedelta

import pytest

from publishing.models import Publication, Submission
from publishing.support.faults import Refused
from tests.support import DAY, awards, json_rows, prices, publish, stored

URL = f"/api/v1/oasis/lmp-dam.json?date={DAY}"
START = "2026-07-15T07:00Z"


def row(node="HUB", start=START, **measures):
    return dict(interval_start=start, market="DAM", node=node, **measures)


def test_one_components_file_leaves_the_others_alone(public):
    for measures in (dict(lmp=44.3), dict(energy=40.0), dict(congestion=5.5), dict(loss=-1.2)):
        publish("lmp-dam", [row(**measures)])
    [found] = json_rows(public, URL)
    assert [found[name] for name in ("lmp", "energy", "congestion", "loss", "ghg")] == [44.3, 40, 5.5, -1.2, None]
    assert not Publication.objects.filter(is_correction=True).exists()


def test_one_nodes_file_leaves_the_others_alone(public):
    publish("lmp-dam", prices(nodes=["A"]))
    publish("lmp-dam", prices(nodes=["B"]))
    assert [found["node"] for found in json_rows(public, URL)] == ["A", "B"] * 24


def test_unchanged_data_makes_no_new_version(public):
    publish("lmp-dam", prices())
    receipt = publish("lmp-dam", prices(), reason="Again")
    assert [outcome.status for outcome in receipt.outcomes] == ["unchanged"]
    assert (Publication.objects.count(), Submission.objects.count()) == (1, 1)


def test_a_correction_and_the_value_before_it_are_both_readable(public, clock):
    publish("lmp-dam", [row(lmp=30.0), row("OTHER", lmp=1.0)])
    clock.advance(timedelta(hours=1))
    [correction] = publish("lmp-dam", [row(lmp=31.0)], reason="A bad meter").publications

    assert [(r["lmp"], r["publication"]) for r in json_rows(public, URL)] == [(31, 2), (1, 1)]
    assert [r["lmp"] for r in json_rows(public, f"{URL}&as_of=2026-07-16T12:59:59Z")] == [30, 1]
    assert json_rows(public, f"{URL}&as_of=2026-07-16T11:59:59Z") == []
    assert (correction.version, correction.changed, correction.is_correction) == (2, 1, True)


def test_changing_a_price_needs_a_reason_and_nothing_is_half_stored(public):
    publish("lmp-dam", [row(lmp=30.0)])
    with pytest.raises(Refused, match=r"line 2: .*HUB.*give a reason"):
        publish("lmp-dam", [row("NEW", "2026-07-14T07:00Z", lmp=5.0), row(lmp=31.0)])
    assert stored("lmp-dam")["lmp"].to_list() == [30]


def test_a_fresh_forecast_needs_no_reason(public):
    for mw in (100.0, 101.0):
        publish("demand-forecast", [dict(interval_start=START, market="7DA", area="A", mw=mw)])
    assert stored("demand-forecast")["mw"].to_list() == [101]


def test_null_and_zero_differ_and_values_return_exactly(public):
    publish("lmp-dam", [row(lmp=-9.20077302096259, energy=0.0, congestion=None, loss=1e-05)])
    lines = public.get(URL.replace("json", "csv")).content.decode().splitlines()
    assert ",HUB,-9.20077302096259,0,,0.00001,," in lines[1]


def test_replace_removes_rows_and_measures_only_in_the_intervals_and_markets_it_covers(public):
    later = "2026-07-15T08:00Z"
    publish("lmp-dam", [row(lmp=1.0, ghg=2.0), row("GONE", lmp=1.0), row("KEPT", later, lmp=1.0)])
    publish("lmp-dam", [row("KEPT", lmp=9.0) | {"market": "RUC"}])

    [outcome] = publish("lmp-dam", [row(lmp=1.0)], replace=True, reason="Wrong node list").outcomes

    assert (outcome.changed, outcome.removed) == (1, 1)
    expected = [("DAM", "HUB", None), ("RUC", "KEPT", None), ("DAM", "KEPT", None)]
    assert stored("lmp-dam").select("market", "node", "ghg").rows() == expected


def test_replace_leaves_other_owners_alone(public):
    publish("da-generation-results", awards() + awards(resource="ACME_2") + awards("RIVAL", "RIVAL_1"))
    publish("da-generation-results", awards(), replace=True, reason="ACME_2 did not clear")
    assert set(stored("da-generation-results")["resource"]) == {"ACME_1", "RIVAL_1"}


def test_a_dry_run_counts_and_stores_nothing(public):
    [outcome] = publish("lmp-dam", prices(), dry_run=True).outcomes
    assert (outcome.added, stored("lmp-dam").height, Submission.objects.count()) == (24, 0, 0)


def test_one_report_mixes_grains(public):
    publish("demand-forecast", [dict(interval_start=START, market=m, area="A", mw=1.0) for m in ("DAM", "RTUC", "RTD")])
    ends = {r["market"]: r["interval_end"][11:16] for r in json_rows(public, "/api/v1/oasis/demand-forecast.json")}
    assert ends == {"DAM": "08:00", "RTUC": "07:15", "RTD": "07:05"}
    with pytest.raises(Refused, match="not the start of an interval"):
        publish("demand-forecast", [dict(interval_start="2026-07-15T07:05Z", market="RTUC", area="A", mw=1.0)])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row(lmp=1.0), row(lmp=2.0)], "line 2, column lmp: two values for one key: 2.0 here, and 1.0 at line 1"),
        ([row(lmp=1.0), row("", lmp=1.0)], "line 2, column node: it is empty"),
        ([row(lmp=float("inf"))], "column lmp: inf is not a number"),
        ([row("A\nB", lmp=1.0)], "control character"),
        ([row(lmp=1.0) | {"market": "RTD"}], "'RTD' is not one of DAM, RUC"),
        ([row(lmp=1.0, interval_end="2026-07-15T07:15Z")], "is not one interval"),
        ([row(price=1.0)], "column price: lmp-dam has no such column"),
        ([row(start="9999-12-31T23:00Z", lmp=1.0)], "is not between the years"),
    ],
)
def test_bad_rows_are_refused_with_their_place(public, rows, message):
    with pytest.raises(Refused, match=message):
        publish("lmp-dam", rows)
    assert not Publication.objects.exists()


def test_one_refusal_lists_faults_of_different_kinds(public):
    with pytest.raises(Refused) as refusal:
        publish("lmp-dam", [row(lmp=1.0), row(start="2026-07-15T07:30Z", lmp=1.0), row(lmp=2.0)])
    assert [(fault.line, fault.column) for fault in refusal.value.faults] == [(2, "interval_start"), (3, "lmp")]
