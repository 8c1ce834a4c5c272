"""A gas unit with everything registered, and short ways to send requests about it."""

import base64
from datetime import date

from participants.requests.master_file.tables import TABLES
from publishing import derive
from tests.reference_levels.market import TODAY, give, register

MASTER_FILE = "/api/v1/requests/master-file/"
LEVELS = "/api/v1/requests/reference-levels/"
EARLIEST = date(2026, 7, 23)
QUOTE = [{"name": "quote.txt", "content": base64.b64encode(b"7.00 for 1,000 MMBtu").decode()}]
CURVE_TO_160 = [dict(mw=50, heat_rate=10000), dict(mw=160, heat_rate=9000)]


def gas_unit(resource="ACME_1", sc="ACME", **terms):
    """At $5 gas its energy costs $43.30, an hour at minimum load $2,665, and a start $512.50."""
    register(resource, sc, min_on_minutes=60, **terms)
    start = dict(sc=sc, resource=resource, cooling_minutes=0, start_minutes=60, fuel=100, auxiliary_energy=0)
    give("master-file-start-ups", start, reason="Registered")


def post(client, url, **document):
    response = client.post(url, document, content_type="application/json")
    assert response.status_code == 200, response.content
    return response.json()


def change(client, resource="ACME_1", sc="ACME", explanation="Uprated", **changes):
    return post(client, MASTER_FILE, sc=sc, resource=resource, explanation=explanation, changes=changes)


def automated(client, **fields):
    derive.catch_up()
    usual = dict(sc="ACME", market="RTM", resource="ACME_1")
    return post(client, LEVELS, **usual | ({} if "interval_start" in fields else dict(trade_date=TODAY)) | fields)


def manual(client, resource="ACME_1", mmbtu=1000, **fields):
    derive.catch_up()
    usual = dict(sc="ACME", kind="manual", market="RTM", trade_date=TODAY, fuel_price=7, gas_hub="GATE", evidence=QUOTE)
    return post(client, LEVELS, **usual | dict(resources=[dict(resource=resource, mmbtu=mmbtu)]) | fields)


def url_of(request):
    return f"/api/v1/requests/{request['id']}/"


def act(client, request, action, text="Noted", **fields):
    return post(client, url_of(request), action=action, text=text, **fields)


def refusal(client, request, action, text="Noted", status=400, **fields):
    response = client.post(url_of(request), dict(action=action, text=text, **fields), content_type="application/json")
    assert response.status_code == status, response.content
    return response.json()["detail"]


def fetch(client, request):
    return client.get(url_of(request)).json()


def verdict(outcome):
    return " ".join([outcome["status"], *dict.fromkeys(message["rule"] for message in outcome["messages"])])


def registration(terms=(), **rows):
    """A registration for the pure rules, from flat rows."""
    made = {table: {} for table in TABLES}
    for table, report in TABLES.items():
        for row in [dict(terms)] if table == "resource" else rows.get(table, []):
            key = tuple(row.get(column.name) or "" for column in report.keys[2:])
            assert row.keys() <= set(report.schema), row
            values = {name: row.get(name) for name in report.measure_names}
            numbers = {n: float(v) for n, v in values.items() if v is not None and report.column(n).type == "number"}
            made[table].setdefault(key, []).append(values | numbers)
    return made
