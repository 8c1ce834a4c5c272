"""G1, for every kind of thing that an SC sends: a rival, expiry, pruning, reassigning, a refused row and a dry run."""

from dataclasses import dataclass
from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from participants.ads import tasks as dispatch_tasks
from participants.bids import tasks as bid_tasks
from participants.core import outbox
from participants.trades import tasks as trade_tasks
from publishing import calendar, gate
from publishing.access.models import AuditEvent
from publishing.declare.viewers import SYSTEM
from publishing.support.faults import Refused
from publishing.timeline.models import Alert
from tests.record.steps import do, load, withdraw
from tests.support import instant, json_rows, publish, run

DAY = date(2026, 7, 17)
HOUR = instant("2026-07-16T14:00Z")
MARK = 73.25


def sweep():
    bid_tasks.publish_bids()
    trade_tasks.run_trades()
    dispatch_tasks.run_instructions()


def post(client, path, body):
    reply = client.post(f"/api/v1/{path}", body, content_type="application/json")
    assert reply.status_code == 200, reply.content
    return reply.json()


def send_bid(client, sc, name, **options):
    schedule = {"interval_start": calendar.iso(calendar.at(DAY)), "mw": MARK}
    bid = {"market": "DAM", "trade_date": str(DAY), "resource": name, "self_schedules": [schedule]}
    return post(client, "sibr/bids/", {"sc": sc, "bids": [bid], **options})["rows"][0]


def send_trade(client, sc, name, **options):
    trade = {"market": "DAM", "trade_type": "APN", "from_sc": sc, "to_sc": "CORE", "location": name, "mw": MARK}
    trade["interval_start"] = calendar.iso(calendar.at(DAY))
    return post(client, "sibr/trades/", {"sc": sc, "trades": [trade], **options})["rows"][0]


def schedule(sc, name):
    keys = dict(market="HASP", sc=sc, resource=name, product="EN", schedule_type="CLEARED", binding="Y")
    return [
        dict(interval_start=HOUR + timedelta(minutes=15 * n), effective_intertie="TIE", mw=MARK, **keys)
        for n in range(4)
    ]


def send_answer(client, sc, name, **options):
    publish("hasp-schedules", schedule(sc, name))
    dispatch_tasks.issuing.follow_results()
    answer = {"resource": name, "interval_start": calendar.iso(HOUR), "action": "DECLINE"}
    return post(client, "ads/instructions/", {"sc": sc, "answers": [answer], **options})["rows"][0]


def send_request(client, sc, name, **options):
    entry = dict(interval_start=calendar.at(date(2026, 1, 1)), sc=sc, resource=name, resource_type="GEN")
    publish("master-file-resources", [entry | dict(pmin=0.0, pmax=100.0)])
    change = {"sc": sc, "resource": name, "explanation": f"It now makes {MARK} MW", "changes": {"pmax": MARK}}
    return post(client, "requests/master-file/", change | options)


@dataclass
class Kind:
    title: str
    send: object
    listing: str
    report: str = ""

    def listed(self, client):
        return json_rows(client, f"/api/v1/{self.listing}")

    def published(self, client):
        return json_rows(client, f"/api/v1/cmri/{self.report}.json") if self.report else []

    @property
    def table(self):
        return next(table for table in gate.owned_tables() if table.title == self.title)


KINDS = [
    Kind("bids", send_bid, "sibr/bids/", "sibr-transactions"),
    Kind("trades", send_trade, f"sibr/trades/?date={DAY}", "sibr-trade-audit"),
    Kind("dispatch instructions", send_answer, "ads/instructions/?date=2026-07-16", "intertie-instructions"),
    Kind("change requests", send_request, "requests/master-file/"),
]
every_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.title)


@pytest.fixture(autouse=True)
def after_the_hours_close(clock, caller):
    clock.set("2026-07-16T13:10Z")
    caller("cora", submits=["sc:CORE"])


def test_every_registered_table_is_here():
    sent = [table for table in gate.owned_tables() if table.model.__module__.startswith("participants.")]
    assert {table.title for table in sent} == {kind.title for kind in KINDS}


@every_kind
def test_only_the_owner_and_operators_read_it_and_each_read_is_audited(
    kind, acme_sender, rival_sender, operator, public
):
    assert kind.send(acme_sender, "ACME", "UNIT")["status"] != "REJECTED"
    sweep()

    assert (kind.listed(rival_sender), kind.published(rival_sender)) == ([], [])
    assert public.get(f"/api/v1/{kind.listing}").status_code == 401
    assert list(gate.owned(None, kind.table)) == []
    for client in (acme_sender, operator):
        assert len(kind.listed(client)) == 1
        read = AuditEvent.objects.latest("pk")
        assert (read.action, read.actor, read.shares["sc:ACME"]) == ("read", client.user.username, 1)


@every_kind
def test_it_expires_and_can_then_be_pruned(kind, acme_sender, operator, clock, caller):
    sent = kind.send(acme_sender, "ACME", "UNIT")
    if kind.title == "bids":
        post(acme_sender, "sibr/bids/cancel/", {"sc": "ACME", "ids": [sent["id"]]})
    if kind.title == "change requests":
        post(acme_sender, f"requests/{sent['id']}/", {"action": "recall"})
    sweep()
    clock.advance(timedelta(days=1300 if kind.title == "change requests" else 200))

    for client in (caller("anna", grants=["sc:ACME"]), caller("otto", operator=True)):
        assert (kind.listed(client), kind.published(client)) == ([], [])
    assert f"{kind.title}: 1" in run("prune", "--expired", "--reason", "Old")
    assert gate.owned(SYSTEM, kind.table).count() == 1
    run("prune", "--expired", "--reason", "Old", "--yes")
    assert gate.owned(SYSTEM, kind.table).count() == 0


@every_kind
@pytest.mark.parametrize("minutes", [0, 30], ids=["at once", "when it is final"])
def test_reassigning_leaves_the_wrong_owner_no_trace(kind, acme_sender, rival_sender, operator, clock, minutes):
    kind.send(rival_sender, "RIVAL", "UNIT")
    sweep()
    then = calendar.iso(clock.now)
    clock.advance(timedelta(minutes=minutes))
    transfer = dict(names=["UNIT"], wrong=["RIVAL"], right=["ACME"])
    if kind.title == "trades":
        transfer = dict(names=["RIVAL/CORE/APN/UNIT"], wrong=["RIVAL", "CORE"], right=["ACME", "CORE"])

    assert f"{kind.title}: 1" in do(operator, "reassign", dry_run=True, **transfer)["detail"]
    assert len(kind.listed(rival_sender)) == 1
    do(operator, "reassign", reason="A slip", **transfer)
    sweep()

    assert (kind.listed(rival_sender), kind.published(rival_sender)) == ([], [])
    if kind.report:
        assert json_rows(rival_sender, f"/api/v1/cmri/{kind.report}.json?as_of={then}") == []
        shown = str([kind.listed(acme_sender), kind.published(acme_sender)])
        assert str(MARK) in str(kind.listed(acme_sender))
        assert str(MARK) in str(kind.published(acme_sender))
        assert [name for name in ("rita", "RIVAL") if name in shown] == []
    else:
        assert (len(kind.listed(operator)), kind.listed(acme_sender)) == (1, [])
    assert not Alert.objects.exists()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.report], ids=lambda kind: kind.title)
def test_a_refused_item_is_set_aside_and_holds_back_no_other(kind, acme_sender, rival_sender, clock, monkeypatch):
    submit = outbox.submit

    def refusing(tables, terms):
        if any("BAD" in str(table.rows.rows()) for table in tables):
            raise Refused("BAD is not wanted")
        return submit(tables, terms)

    for client, sc, name in (
        (acme_sender, "ACME", "BAD"),
        (acme_sender, "ACME", "GOOD"),
        (rival_sender, "RIVAL", "OWN"),
    ):
        kind.send(client, sc, name)
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "submit", refusing)
        sweep()
        sweep()

    assert "GOOD" in str(kind.published(acme_sender))
    assert "BAD" not in str(kind.published(acme_sender))
    assert kind.published(rival_sender)
    [alert] = Alert.objects.all()
    assert "BAD is not wanted" in alert.body
    clock.advance(outbox.RETRY_AFTER)
    sweep()
    assert "BAD" in str(kind.published(acme_sender))


@every_kind
def test_a_dry_run_stores_nothing_and_is_audited(kind, acme_sender):
    assert kind.send(acme_sender, "ACME", "UNIT", dry_run=True)["status"] != "REJECTED"
    assert "check" in AuditEvent.objects.latest("pk").action
    sweep()

    assert [row["status"] for row in kind.listed(acme_sender)] == (["OPEN"] if kind.send is send_answer else [])


@pytest.mark.parametrize("kind", KINDS[:3], ids=lambda kind: kind.title)
def test_the_gaps_between_ids_do_not_count_a_rivals(kind, acme_sender, rival_sender):
    first, second = (kind.send(acme_sender, "ACME", name)["id"] for name in ("A", "B"))
    kind.send(rival_sender, "RIVAL", "R")
    third = kind.send(acme_sender, "ACME", "C")["id"]

    assert 0 < second - first == third - second


def test_an_instruction_that_the_master_file_gives_to_another_stops_no_other(acme_sender, rival_sender, operator):
    instructions = KINDS[2]
    publish("master-file-resources", [dict(interval_start=calendar.at(date(2026, 1, 1)), sc="ACME", resource="UNIT")])
    publish("hasp-schedules", schedule("RIVAL", "UNIT") + schedule("RIVAL", "OWN"), accept_mismatch=True)
    sweep()
    assert [row["resource"] for row in instructions.published(rival_sender)] == ["OWN"]
    assert "gives UNIT to ACME" in Alert.objects.get().body

    do(operator, "reassign", names=["UNIT"], date="2026-07-16", wrong=["RIVAL"], right=["ACME"], reason="A slip")

    assert [row["resource"] for row in instructions.listed(rival_sender)] == ["OWN"]
    assert [row["resource"] for row in instructions.published(acme_sender)] == ["UNIT"]


def test_a_withdrawn_schedules_figures_leave_its_instruction(rival_sender, operator, clock):
    instructions = KINDS[2]
    receipt = load(operator, "hasp-schedules", schedule("RIVAL", "UNIT"))
    sweep()
    then = calendar.iso(clock.now)
    clock.advance(timedelta(minutes=1))

    withdraw(operator, receipt)

    assert [row["status"] for row in instructions.published(rival_sender)] == ["WITHDRAWN"]
    earlier = json_rows(rival_sender, f"/api/v1/cmri/{instructions.report}.json?as_of={then}")
    assert str(MARK) not in str([instructions.listed(rival_sender), instructions.published(rival_sender), earlier])


@pytest.mark.parametrize(
    ("route", "text"),
    [
        ("bids", f"market;trade_date;resource;component;hour_ending;mw\nDAM;{DAY};UNIT;self_schedules;1;1,200\n"),
        (
            "trades",
            f"market;trade_type;from_sc;to_sc;location;trade_date;hour_ending;mw\nDAM;APN;ACME;CORE;HUB;{DAY};1;1,200\n",
        ),
    ],
)
def test_a_file_draws_the_warnings_of_an_operators_load(acme_sender, route, text):
    reply = acme_sender.post(
        f"/api/v1/sibr/{route}/", {"sc": "ACME", "file": SimpleUploadedFile("f.csv", text.encode())}
    )

    assert reply.json()["warnings"] == ["f.csv: the comma in numbers such as 1,200 was read as a decimal comma"]
