"""A small market in which ACME's unit backs trades with RIVAL and CORE."""

from datetime import date, timedelta

from participants.trades import tasks
from publishing import calendar
from tests.support import instant, json_rows, publish

URL = "/api/v1/sibr/trades/"
DAY = date(2026, 7, 17)
HOUR = instant("2026-07-17T19:00Z")
DAM_CLOSE = instant("2026-07-16T18:00Z")
RTM_CLOSE = HOUR - timedelta(minutes=45)
SECOND = timedelta(seconds=1)
HUB, UNIT, NODE = "TH_NP15_GEN-APND", "ACME_1", "ACME_N1"
LONG_AGO = "2020-01-01T08:00Z"


def register():
    units = [
        dict(sc="ACME", resource=UNIT, node=NODE),
        dict(sc="ACME", resource="ACME_2", node="ACME_N2"),
        dict(sc="ACME", resource="ACME_TIE", node="MALIN", resource_type="TIE"),
        dict(sc="ACME", resource="ACME_FAR", node="FAR_N1", baa="PACE"),
        dict(sc="RIVAL", resource="RIVAL_1", node="RIVAL_N1"),
    ]
    usual = dict(interval_start=LONG_AGO, resource_type="GEN", baa="CISO", pmin=0.0, pmax=500.0)
    publish("master-file-resources", [usual | unit for unit in units])
    publish("hub-pnode-map", [dict(interval_start=LONG_AGO, aggregate_node=HUB, node=NODE)])
    areas = {"DLAP_PGAE-APND": "DPZ", "SLAP_PGCC-APND": "SPZ"}
    publish("laps", [dict(interval_start=LONG_AGO, node=node, node_type=kind) for node, kind in areas.items()])


def apn(hour=HOUR, **changes):
    usual = dict(market="DAM", trade_type="APN", from_sc="ACME", to_sc="RIVAL", location=HUB, mw=100)
    return usual | {"interval_start": calendar.iso(hour)} | changes


def phy(name="one", **changes):
    return apn(**dict(trade_type="PHY", name=name, location=UNIT, depends_on=UNIT) | changes)


def sweep(clock=None, at=None):
    if at:
        clock.set(at)
    tasks.run_trades()


def rules(outcome):
    return [message["rule"] for message in outcome["messages"]]


def figures(trade):
    return trade["status"], trade["mw_at_close"], trade["mw"], trade["cpt_mw"]


class Market:
    def __init__(self, clients):
        self.clients = clients

    def send(self, sc, *trades, **options):
        response = self.clients[sc].post(URL, {"sc": sc, "trades": trades, **options}, "application/json")
        assert response.status_code == 200, response.content
        return response.json()["rows"]

    def agree(self, *trades):
        for sc in self.clients:
            if own := [trade for trade in trades if sc in (trade["from_sc"], trade["to_sc"])]:
                assert "REJECTED" not in [outcome["status"] for outcome in self.send(sc, *own)]

    def trades(self, sc="ACME", day=DAY, market=""):
        return json_rows(self.clients[sc], f"{URL}?date={day}&market={market}")

    def named(self, sc="ACME", market="DAM"):
        return {trade["name"]: trade for trade in self.trades(sc, market=market)}

    def bid(self, mw, market="DAM", hours=(HOUR,), resource=UNIT):
        energy = [{"interval_start": calendar.iso(hour), "curve": [[0, 30], [mw, 30]]} for hour in hours]
        usual = dict(market=market, trade_date=str(calendar.trade_date(hours[0])), resource=resource)
        bids = [usual | {"energy": entries} for entries in ([energy] if market == "DAM" else zip(energy))]
        response = self.clients["ACME"].post("/api/v1/sibr/bids/", {"sc": "ACME", "bids": bids}, "application/json")
        assert not {row["status"] for row in response.json()["rows"]} & {"REJECTED", "INVALID"}, response.text


def schedule(mw, hours=(HOUR,), sc="ACME", resource=UNIT, **terms):
    usual = dict(market="DAM", sc=sc, resource=resource, product="EN", schedule_type="CLEARED", mw=float(mw))
    return publish("da-generation-results", [usual | dict(interval_start=hour) for hour in hours], **terms)


def advise(*quarters, hour=HOUR, **terms):
    usual = dict(market="HASP", sc="ACME", resource=UNIT, product="EN", schedule_type="CLEARED", binding="N")
    rows = [dict(interval_start=hour + timedelta(minutes=15 * n), mw=float(mw)) for n, mw in enumerate(quarters)]
    return publish("hasp-schedules", [usual | row for row in rows], **terms)
