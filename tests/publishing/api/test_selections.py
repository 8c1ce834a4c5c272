from datetime import timedelta

import polars as pl
import pytest

from publishing.api import selections
from tests.support import DAY, awards, body, csv_rows, json_rows, prices, publish

URL = "/api/v1/oasis/lmp-dam"
PRIVATE = "/api/v1/cmri/da-generation-results.json"


def post(client, url, data):
    return client.post(url, data, content_type="application/json")


def nodes(count):
    names = [f"SIMULATED_NODE_{n:05}" for n in range(count)]
    publish("lmp-dam", pl.DataFrame(prices()[:1]).drop("node").join(pl.DataFrame({"node": names}), how="cross"))
    return names


def test_twenty_thousand_names_by_post_and_a_short_next(public):
    wanted = nodes(20_005)[5:]
    first = post(public, f"{URL}.json", {"date": str(DAY), "node": wanted, "limit": 9000}).json()
    assert len(first["next"]) < 300
    assert [row["node"] for row in first["rows"] + json_rows(public, first["next"])] == wanted


def test_a_long_get_has_a_short_next_that_expires(public, clock):
    url = f"{URL}.json?limit=100&node={','.join(nodes(300))}"
    following = public.get(url).json()["next"]
    assert (len(following) < 300, len(json_rows(public, following))) == (True, 200)
    clock.advance(selections.LIFETIME + timedelta(seconds=1))
    selections.forget_old()
    assert public.get(following).json()["parameter"] == "selection"
    assert len(json_rows(public, url)) == 300


def test_a_post_is_answered_as_the_get_and_never_from_another_posts_copy(public):
    publish("lmp-dam", prices(nodes=["A", "B", "C, D"]))
    assert body(post(public, f"{URL}.csv", {"node": ["A"]})) == body(public.get(f"{URL}.csv?node=A"))
    assert {row["node"] for row in csv_rows(post(public, f"{URL}.csv", {"node": ["B", "C, D"]}))} == {"B", "C, D"}
    assert len(csv_rows(public.get(f"{URL}.csv"))) == 72


@pytest.mark.parametrize(
    "data",
    [
        *({"node": value} for value in ([], [""], [["A"]], {"A": 1}, [None], ["NONE"], ["A\x00"], ["\ud800"])),
        {"nodes": ["A"]},
        {"selection": "\x00"},
        ["A"],
        '{"node": ["A"], "node": ["A"]}',
        "{",
        pytest.param("[" * 100_000, id="deep"),
    ],
)
def test_a_bad_body_is_a_400_and_never_an_ignored_filter(public, data):
    publish("lmp-dam", prices(nodes=["A"]))
    assert post(public, f"{URL}.json", data).json()["status"] == 400


def test_a_private_selection_opens_only_for_its_account(acme, rival, public, monkeypatch):
    monkeypatch.setattr(selections, "MAX_QUERY_CHARACTERS", 0)
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1"))
    following = post(acme, PRIVATE, {"resource": ["ACME_1"], "limit": 10}).json()["next"]
    assert len(json_rows(acme, following)) == 14
    refusal = rival.get(following)
    assert (refusal.status_code, b"ACME" in refusal.content) == (400, False)
    assert post(rival, PRIVATE, {"sc": ["ACME"]}).status_code == 403
    assert post(public, PRIVATE, {}).status_code == 401
