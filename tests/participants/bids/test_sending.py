"""Sending, replacing, cancelling and copying over HTTP, and who may."""

import io
import random
from datetime import date, timedelta

import pytest
import xlsxwriter
from django.test import Client
from django.urls import reverse

from participants.bids.models import BidRecord
from publishing.access import accounts
from publishing.access.models import AuditEvent
from tests.participants.bids.market import DAY, URL, bid, eve, hour, listed, post, register, said, send, statuses, sweep
from tests.publishing.access.steps import browser
from tests.support import run, stored

pytestmark = pytest.mark.usefixtures("db", "clock")


@pytest.fixture(autouse=True, scope="module")
def units(seeding):
    with seeding():
        register({"resource": "ACME_1"}, {"resource": "ACME_2"}, {"resource": "RIVAL_1", "sc": "RIVAL", "pmax": 777.0})


def test_a_failing_replacement_leaves_the_old_bid_and_a_passing_one_retires_it(acme_sender):
    outcomes = send(acme_sender, bid(30), bid(31, mw=(50, 201)), bid(2001), bid(1500))
    assert statuses(outcomes) == ["CONDITIONALLY_VALID", "INVALID", "REJECTED", "CONDITIONALLY_MODIFIED"]
    rows = listed(acme_sender)
    assert statuses(rows) == ["OBSOLETE", "INVALID", "REJECTED", "CONDITIONALLY_MODIFIED"]
    assert [rows[3][side]["energy"][0]["curve"][0] for side in ("sent", "stands")] == [[50, 1500], [50, 1000]]


@pytest.mark.parametrize(
    "item",
    [
        None,
        [],
        {},
        bid() | {"trade_date": "9999-12-31"},
        bid() | {"market": 7},
        bid() | {"enrgy": []},
        bid() | {"energy": [{"interval_start": "2026-07-18T07:00", "curve": [[50, 1], [60, 1]]}]},
        bid() | {"energy": [{"interval_start": "2026-07-18T07:30Z", "curve": [[50, 1], [60, 1]]}]},
        bid() | {"energy": [{"interval_start": "2026-07-18T07:00Z", "curve": []}]},
        bid() | {"energy": [{"interval_start": "2026-07-18T07:00Z", "curve": [[50, 1], [60, 1]], "generated": True}]},
        bid(float("nan")),
        bid(10**400),
        bid(True),
        bid("30"),
        bid(resource="x" * 5000),
        bid(resource="NOBODY"),
    ],
)
def test_a_bad_item_is_rejected_alone_and_costs_nothing(acme_sender, item, caplog):
    outcomes = send(acme_sender, bid(), item, bid(resource="ACME_2"))
    assert statuses(outcomes) == ["CONDITIONALLY_VALID", "REJECTED", "CONDITIONALLY_VALID"]
    assert outcomes[1]["messages"]
    sweep()
    assert (stored("sibr-transactions").height, caplog.text) == (4, "")


def test_a_rivals_resource_is_invalid_and_nothing_of_it_is_told(acme_sender, rival_sender):
    [outcome] = send(acme_sender, bid(resource="RIVAL_1", mw=(50, 999)))
    assert outcome["status"] == "INVALID"
    assert outcome["messages"] == [{"rule": "B3", "text": f"RIVAL_1 is not registered to you on {DAY}."}]
    sweep()
    assert stored("sibr-bid-audit")["sc", "resource"].rows() == [("ACME", "")]
    assert listed(rival_sender) == []
    assert rival_sender.get(f"{URL}{outcome['id']}/").status_code == 404


def test_a_dry_run_stores_nothing_and_shows_what_would_stand(acme_sender):
    [outcome] = send(acme_sender, bid(1500), dry_run=True)
    assert (outcome["id"], outcome["stands"][0]["energy"][0]["curve"][0]) == (None, [50, 1000])
    assert post(acme_sender, {"sc": "ACME", "bids": [bid()], "dryrun": True}).status_code == 400
    assert not BidRecord.objects.exists()


def test_only_a_submitting_token_of_a_submitting_account_sends(acme_sender, acme, operator, public, rival_sender):
    reader = Client(headers={"Authorization": f"Bearer {accounts.new_token(acme_sender.user)}"})
    [outcome] = send(acme_sender, bid())
    bodies = {
        "": {"bids": [bid(99)]},
        "cancel/": {"ids": [outcome["id"]]},
        "copy/": {"market": "DAM", "from_date": str(DAY), "trade_date": "2026-07-19"},
    }
    for route, body in bodies.items():
        callers = (reader, acme, operator, rival_sender, public)
        assert [post(c, {"sc": "ACME", **body}, route).status_code for c in callers] == [403, 403, 403, 403, 401]
    assert statuses(listed(reader)) == ["CONDITIONALLY_VALID"]
    assert sum(event.times for event in AuditEvent.objects.filter(action="refused")) == 15
    assert AuditEvent.objects.get(action="bids sent").owners == ["sc:ACME"]


def test_the_commands_give_and_take_the_right_to_send(acme):
    with pytest.raises(Exception, match="may not submit"):
        run("token", "alice", "--submit")
    assert "sc:ACME (may submit)" in run("user", "grant", "alice", "--submit", "sc:ACME")
    client = Client(headers={"Authorization": f"Bearer {run('token', 'alice', '--submit').strip()}"})
    body = {"sc": "ACME", "bids": [bid()]}
    assert [post(each, body).status_code for each in (client, acme)] == [200, 403]
    run("user", "revoke", "alice", "--submit", "sc:ACME")
    assert (post(client, body).status_code, len(listed(client))) == (403, 1)


@pytest.mark.parametrize("submits", [[], ["sc:ACME"]])
def test_an_administrator_passes_on_the_right_only_if_they_hold_it(acme, submits):
    admin = browser(accounts.add_user("ada", administers=["sc:ACME"], submits=submits))
    grant = acme.user.grants.get()
    admin.post(reverse("grant_change", args=[grant.entity_id, grant.pk]), {"action": "allow-submit"})
    assert acme.user.grants.get().may_submit == bool(submits)


def test_each_limit_is_named_when_it_refuses(acme_sender, settings):
    body = {"sc": "ACME", "bids": [bid(), bid()]}
    for name, status in (("GRIDPOST_SEND_ITEMS", 413), ("GRIDPOST_SEND_REQUESTS", 429), ("GRIDPOST_SEND_BYTES", 413)):
        setattr(settings, name, 1)
        response = post(acme_sender, body)
        assert (response.status_code, name in response.json()["detail"]) == (status, True)
    assert not BidRecord.objects.exists()


@pytest.mark.parametrize(
    ("market", "at", "late", "is_in"),
    [
        ("DAM", "2026-07-11T07:00Z", -1, False),
        ("DAM", "2026-07-11T07:00Z", 0, True),
        ("DAM", "2026-07-17T17:00Z", 0, True),
        ("DAM", "2026-07-17T17:00Z", 1, False),
        ("RTM", "2026-07-17T20:00Z", -1, False),
        ("RTM", "2026-07-17T20:00Z", 0, True),
        ("RTM", "2026-07-18T05:45Z", 0, True),
        ("RTM", "2026-07-18T05:45Z", 1, False),
    ],
)
def test_a_window_includes_both_its_ends(acme_sender, clock, market, at, late, is_in):
    clock.set(at)
    clock.advance(timedelta(milliseconds=late))
    [outcome] = send(acme_sender, bid(market=market))
    assert (outcome["status"] != "REJECTED", not said(outcome, "B1")) == (is_in, is_in)


def test_real_time_hours_sent_together_are_bids_of_their_own_and_pass_together(acme_sender, clock):
    clock.set(eve("23:00"))
    assert statuses(send(acme_sender, bid(market="RTM", endings=[1, 2]))) == ["REJECTED"]
    [outcome] = send(acme_sender, bid(market="RTM", endings=[2, 3]))
    send(acme_sender, bid(31, market="RTM", endings=[3]))
    assert len(outcome["hours"]) == 2
    assert statuses(listed(acme_sender)) == ["REJECTED", "REJECTED", "VALID", "OBSOLETE", "VALID"]


def test_cancelling_works_on_ones_own_bids_until_the_close(acme_sender, rival_sender, clock):
    first, second = (row["id"] for row in send(acme_sender, bid(), bid(resource="ACME_2")))

    def cancel(client, sc, number):
        return statuses(post(client, {"sc": sc, "ids": [number]}, "cancel/").json()["rows"])

    assert cancel(rival_sender, "RIVAL", first) == ["REJECTED"]
    assert cancel(acme_sender, "ACME", first) == ["CANCELLED"]
    clock.set(eve("10:00:01"))
    assert cancel(acme_sender, "ACME", second) == ["REJECTED"]
    sweep()
    assert statuses(listed(acme_sender)) == ["CANCELLED", "CLEAN"]


def test_a_day_is_copied_by_hour_ending_onto_a_longer_day(acme_sender, clock):
    clock.set("2026-10-29T12:00Z")
    source, target = date(2026, 10, 31), date(2026, 11, 1)
    send(acme_sender, bid(endings=[2, 24], day=source))
    response = post(acme_sender, {"sc": "ACME", "market": "DAM", "from_date": source, "trade_date": target}, "copy/")
    assert statuses(response.json()["rows"]) == ["CONDITIONALLY_VALID"]
    starts = [entry["interval_start"] for entry in listed(acme_sender, target)[0]["stands"]["energy"]]
    assert starts == ["2026-11-01T08:00:00Z", "2026-11-01T09:00:00Z", "2026-11-02T07:00:00Z"]


def test_an_import_with_no_resource_gets_a_lasting_transaction_id(acme_sender):
    item = bid(resource=None, mw=(0, 10), tie="NORTH", direction="I")
    assert [row["resource"] for row in send(acme_sender, item, item)] == ["ACME-NORTH-I-FIRM"] * 2
    sweep()
    assert stored("intertie-transaction-ids")["transaction_id", "tie"].rows() == [("ACME-NORTH-I-FIRM", "NORTH")]


ROWS = [
    ["Market", "Trade Date", "Resource", "Component", "Hour Ending", "MW", "Price", "Cost"],
    ["DAM", "2026-07-18", "ACME_1", "", 1, 50, 30, ""],
    ["DAM", "2026-07-18", "ACME_1", "", 1, 200, 30, ""],
    ["DAM", "2026-07-18", "ACME_1", "minimum_load", "", "", "", 900],
    ["DAM", "2026-07-18", "ACME_2", "", 1, 50, "thirty", ""],
    ["DAM", "2026-07-18", "ACME_2", "", 1, 200, 30, ""],
]


def as_file(kind):
    file = io.BytesIO()
    if kind == "csv":
        file.write("".join(";".join(map(str, row)) + "\r\n" for row in ROWS).encode("utf-8-sig"))
    else:
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(ROWS):
                sheet.write_row(number, 0, row)
    file.name = f"bids.{kind}"
    file.seek(0)
    return file


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_file_gives_the_same_bid_as_json_and_a_bad_cell_is_placed(acme_sender, kind):
    good, bad = acme_sender.post(URL, {"sc": "ACME", "file": as_file(kind)}).json()["rows"]
    assert (good["status"], bad["status"]) == ("CONDITIONALLY_VALID", "REJECTED")
    assert "line 5, column price" in said(bad, "B2")
    send(acme_sender, bid(minimum_load=[{"cost": 900}]))
    from_file, from_json = listed(acme_sender)
    assert from_file["sent"] == from_json["sent"]


@pytest.mark.parametrize(
    "content", [b"{", b"[]", b'{"sc": "ACME", "bids": "\\u0000"}', b"a,b\n1,2\n", b"PK\x03\x04x", b"[" * 9999]
)
def test_a_body_that_cannot_be_read_is_a_400(acme_sender, content):
    assert acme_sender.post(f"{URL}?sc=ACME", content, content_type="application/json").status_code == 400


@pytest.mark.parametrize("seed", range(3))
def test_the_order_in_which_unrelated_bids_arrive_changes_nothing(acme_sender, rival_sender, clock, operator, seed):
    virtual = bid(resource=None, node="N1", supply_demand="SUPPLY", mw=(0, 10))
    items = [
        (acme_sender, "ACME", bid(1500, endings=[1, 2])),
        (acme_sender, "ACME", bid(2001, endings=[3])),
        (acme_sender, "ACME", bid(40, resource="ACME_2")),
        (acme_sender, "ACME", virtual),
        (rival_sender, "RIVAL", bid(50, resource="RIVAL_1")),
        (rival_sender, "RIVAL", bid(60)),
        (rival_sender, "RIVAL", virtual),
    ]
    random.Random(seed).shuffle(items)
    for client, sc, item in items:
        send(client, item, sc=sc)
    clock.set(eve("10:01"))
    sweep()
    rows = stored("sibr-transactions").filter(segment=1, interval_start=hour(1), bid_status="CLEAN")
    assert sorted(rows["sc", "resource", "price"].rows()) == [
        *[("ACME", "", 30), ("ACME", "ACME_1", 1000), ("ACME", "ACME_2", 40)],
        *[("RIVAL", "", 30), ("RIVAL", "RIVAL_1", 50)],
    ]
