from datetime import date

import pytest

from publishing.models import Origin
from publishing.staging import Table
from publishing.support.faults import Refused
from tests.publishing.timeline.support import act, hand_in, whole_day
from tests.support import awards, prices, publish, run

BEFORE_THANKSGIVING = date(2026, 11, 25)


def sequence(receipt):
    return receipt.publications[0].sequence


def diff(client, number, query=""):
    return client.get(f"/api/v1/publications/{number}/diff/?{query}")


@pytest.mark.parametrize(
    ("slug", "market", "last_moment", "next_moment"),
    [
        ("lmp-dam", "DAM", "2026-12-03T07:59:59Z", "2026-12-03T08:00Z"),
        ("lmp-rtd", "RTD", "2026-12-05T07:59:59Z", "2026-12-05T08:00Z"),
    ],
)
def test_windows_for_25_november_end_on_2_and_4_december(db, clock, slug, market, last_moment, next_moment):
    def is_marked(bump):
        receipt = hand_in(whole_day(slug, market, BEFORE_THANKSGIVING, bump=bump), reason="Bad input")
        return "after_correction_window" in receipt.publications[0].flags

    clock.set(last_moment)
    assert (is_marked(0), is_marked(1)) == (False, False)
    clock.set(next_moment)
    assert is_marked(2)


def test_the_strict_setting_refuses_a_late_correction_but_not_a_first_load_or_a_mirror(db, clock, settings):
    settings.GRIDPOST_STRICT_CORRECTIONS = True
    clock.set("2026-08-15T12:00Z")
    publish("lmp-dam", prices())
    with pytest.raises(Refused, match="closed on 2026-07-20, and GRIDPOST_STRICT_CORRECTIONS is on"):
        publish("lmp-dam", prices(energy=1), reason="Late")
    mirrored = publish("lmp-dam", prices(energy=1), reason="Upstream", origin=Origin.MIRRORED)
    assert mirrored.publications[0].flags == ["after_correction_window"]


def test_a_diff_shows_what_was_added_changed_and_removed(public):
    publish("lmp-dam", prices(nodes=["A", "B", "C"])[:3])
    rows = [prices(nodes=["A"])[0], prices(nodes=["B"], energy=40)[0], prices(nodes=["D"])[0]]
    second = sequence(publish("lmp-dam", rows, reason="Bad input", replace=True))
    found = diff(public, second).json()
    assert [(row["change"], row["node"], row["lmp_before"], row["lmp_after"]) for row in found["rows"]] == [
        ("changed", "B", 31.5, 41.5),
        ("removed", "C", 31.5, None),
        ("added", "D", None, 31.5),
    ]
    assert (found["added"], found["changed"], found["removed"], found["reason"]) == (1, 1, 1, "Bad input")
    assert run("timeline", "diff", second).splitlines()[1].startswith("changed,2026-07-15T07:00:00Z,DAM,B,31.5,41.5")


def test_any_two_versions_can_be_compared_either_way_in_pages(public):
    first, _, third = (sequence(publish("lmp-dam", prices(energy=e), reason="Again")) for e in (1, 2, 3))
    page = diff(public, third, f"against={first}&limit=20").json()
    assert (page["rows"][0]["energy_before"], page["rows"][0]["energy_after"], page["changed"]) == (1, 3, 24)
    rest = public.get(page["next"]).json()
    assert (len(rest["rows"]), rest["next"]) == (4, None)
    assert diff(public, first, f"against={third}").json()["rows"][0]["energy_after"] == 1


def test_a_large_diff_is_read_in_parts_and_past_the_limit_must_be_narrowed(public, settings, monkeypatch):
    monkeypatch.setattr("publishing.reads.diff.READ_AT_ONCE", 50)
    _, second = (sequence(publish("lmp-dam", prices(nodes="EDCBA", energy=e), reason="Again")) for e in (1, 2))
    assert [row["node"] for row in diff(public, second).json()["rows"]] == list("ABCDE") * 24
    summary = public.get("/api/v1/oasis/price-correction-summary.json").json()["rows"]
    assert [(row["location_count"], row["locations"]) for row in summary] == [(5, "A, B, C, D, E")] * 24
    settings.GRIDPOST_DIFF_ROWS = 100
    assert "GRIDPOST_DIFF_ROWS" in diff(public, second).json()["detail"]
    assert diff(public, second, "node=A,E&start=2026-07-16T00:00Z").json()["changed"] == 14


def test_a_curve_is_compared_point_by_point(operator):
    curve = whole_day("default-energy-bids", "DAM")
    hand_in(curve)
    second = sequence(hand_in(Table(curve.report, curve.rows.head(1)), reason="Shorter"))
    assert [row["change"] for row in diff(operator, second).json()["rows"]] == ["removed"]


def test_a_private_diff_is_its_owners_alone(public, acme, rival, operator):
    first = sequence(publish("da-generation-results", awards()))
    theirs = sequence(publish("da-generation-results", awards("RIVAL", "RIVAL_1")))
    second = sequence(publish("da-generation-results", awards(mw=5), reason="Rerun"))
    for client in (acme, operator):
        assert {row["sc"] for row in diff(client, second, f"against={first}").json()["rows"]} == {"ACME"}
    for client in (public, rival):
        assert (diff(client, second).status_code, diff(client, 999).status_code) == (404, 404)
    assert diff(acme, second, f"against={theirs}").status_code == 404
    assert "same report, market, trade date and owner" in diff(operator, second, f"against={theirs}").json()["detail"]


def test_a_withdrawn_version_cannot_be_read_through_a_diff(public, operator):
    first, second = (sequence(publish("lmp-dam", prices(energy=e), reason="Again")) for e in (1, 2))
    act(operator, "withdraw", publications=[first], reason="Test data")
    assert diff(public, second, f"against={first}").status_code == 400
    assert {row["energy_before"] for row in diff(public, second).json()["rows"]} == {None}


@pytest.mark.parametrize(("number", "query", "status"), [(10**30, "", 404), (1, "against=x", 400), (1, "to=2", 400)])
def test_bad_diff_requests_are_problems(public, number, query, status):
    publish("lmp-dam", prices())
    assert diff(public, number, query).status_code == status
