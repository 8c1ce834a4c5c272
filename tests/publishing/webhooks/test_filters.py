"""Webhooks with the filters of /api/v1/changes/, and with rows."""

import json

import pytest

from publishing import calendar
from publishing.access import accounts
from publishing.declare.viewers import SYSTEM
from tests.publishing.timeline.support import run_tasks
from tests.record.steps import AWARDS, do, load, withdraw
from tests.support import DAY, awards, json_rows, prices, publish

HOOKS = "/api/v1/webhooks/"


def subscribe(client, receiver, report="lmp-dam", **more):
    return client.post(HOOKS, {"url": receiver.url, "reports": [report], **more}, content_type="application/json")


def delivered(receiver):
    run_tasks("publishing.timeline.tasks.deliver_webhooks")
    return [json.loads(body) for _, _, body in receiver.seen]


def test_only_what_passes_is_sent_with_the_rows_that_changes_would_give(acme, receiver):
    filters = {"node": ["SP15"], "lmp__gt": 500, "hour_ending": "18,19", "columns": "change,node,lmp"}
    assert subscribe(acme, receiver, filters=filters, rows=True).json()["filters"] == filters
    publish("lmp-dam", prices(nodes=["NP15"], energy=600.0))
    publish("lmp-dam", prices(nodes=["SP15"]))
    publish("lmp-dam", prices(nodes=["SP15"], energy=600.0), reason="Scarcity")
    publish("lmp-dam", prices(nodes=["SP15"], energy=700.0), reason="More scarcity")

    first, second = delivered(receiver)

    assert first["rows"][0] == {"change": "added", "node": "SP15", "lmp_before": None, "lmp_after": 618.5}
    assert [(row["lmp_before"], row["lmp_after"]) for row in second["rows"]] == [(618.5, 718.5), (619.5, 719.5)]
    assert json_rows(acme, first["changes"]) == first["rows"]


def test_a_name_with_no_rows_yet_holds_up_nothing(acme, receiver):
    subscribe(acme, receiver, filters={"node": "NEW,HUB"})
    publish("lmp-dam", prices())
    [message] = delivered(receiver)
    assert "rows" not in message


def test_rows_past_the_size_are_left_to_be_fetched(acme, receiver, settings):
    settings.GRIDPOST_WEBHOOK_ROWS_BYTES = 1000
    subscribe(acme, receiver, rows=True)
    publish("lmp-dam", prices())
    [message] = delivered(receiver)
    assert (message["rows"], len(json_rows(acme, message["changes"]))) == (None, 24)


def test_rows_are_ones_own_and_a_withdrawal_resets_their_date(acme, operator, receiver):
    subscribe(acme, receiver, AWARDS, filters={"mw__gt": 50}, rows=True)
    receipt = load(operator, AWARDS, awards() + awards("RIVAL", "RIVAL_1"))
    assert [{row["sc"] for row in message["rows"]} for message in delivered(receiver)] == [{"ACME"}]
    withdraw(operator, receipt)
    last = delivered(receiver)[-1]
    assert (last["type"], [row["change"] for row in last["rows"]]) == ("publication.withdrawal", ["reset"])


def test_dates_filter_releases_and_reviews(acme, operator, receiver):
    subscribe(acme, receiver, filters={"date": str(DAY)})
    for day in (DAY - calendar.DAY, DAY):
        publish("lmp-dam", prices(day))
        do(operator, "review", report="lmp-dam", date=str(day), reason="A doubt")
    seen = [(message["type"], message["data"]["trade_date"]) for message in delivered(receiver)]
    assert seen == [("publication.release", str(DAY)), ("publication.review", str(DAY))]


def test_a_filter_that_names_a_lost_entity_fails_and_says_so(caller, receiver):
    agent = caller("agent", grants=["sc:ACME", "sc:RIVAL"])
    subscribe(agent, receiver, AWARDS, filters={"sc": "ACME,RIVAL"}, rows=True)
    accounts.revoke(SYSTEM, accounts.grant_named(agent.user, "sc:RIVAL"))
    publish(AWARDS, awards() + awards("RIVAL", "RIVAL_1"))
    assert delivered(receiver) == []
    assert "no grant" in json_rows(agent, HOOKS)[0]["last_error"]


@pytest.mark.parametrize(
    ("filters", "parameter"),
    [
        ({"node": "HBU"}, "node"),
        ({"lmp__gt": "high"}, "lmp__gt"),
        ({"wait": 5}, "wait"),
        ({"node": "a\x00"}, "node"),
        ({"node": "\ud800"}, "filters"),
        ({"node": []}, "filters"),
        ({"node": {"is": "HUB"}}, "filters"),
        ({"node": "N" * 7000}, "filters"),
        ("node=HUB", "filters"),
    ],
)
def test_a_bad_filter_is_refused(acme, receiver, filters, parameter):
    publish("lmp-dam", prices())
    reply = subscribe(acme, receiver, filters=filters)
    assert (reply.status_code, reply.json()["parameter"]) == (400, parameter)
