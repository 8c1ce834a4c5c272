"""A small invented market, and the steps that bid tests share."""

from datetime import date, time, timedelta

from participants.bids import tasks
from publishing import calendar
from tests.support import publish

DAY = date(2026, 7, 18)
"""The clock starts two days before it."""
URL = "/api/v1/sibr/bids/"
SINCE = "2026-01-01T08:00Z"


def hour(ending, day=DAY):
    return next(start for start in calendar.starts(day) if calendar.hour_ending(start) == ending)


def eve(clock_time, day=DAY):
    return calendar.at(day - timedelta(days=1), time.fromisoformat(clock_time))


def register(*resources, since=SINCE, **terms):
    usual = dict(interval_start=since, sc="ACME", resource_type="GEN", pmin=50.0, pmax=200.0)
    publish("master-file-resources", [usual | resource for resource in resources], **terms)


def hourly(slug, endings, day=DAY, **row):
    publish(slug, [row | {"interval_start": hour(ending, day)} for ending in endings], reason="test")


def default_bid(price, resource="ACME_1", market="DAM", day=DAY):
    keys = dict(interval_start=calendar.at(day), market=market, sc="ACME", resource=resource, period="ALL")
    segment = dict(segment=1, start_mw=50.0, end_mw=200.0, price=float(price), method="VARIABLE_COST")
    publish("default-energy-bids", [keys | segment], reason="test")


def bid(price=30, endings=(1,), resource="ACME_1", market="DAM", day=DAY, mw=(50, 200), **more):
    curve = [[mw[0], price], [mw[1], price]]
    energy = [{"interval_start": calendar.iso(hour(ending, day)), "curve": curve} for ending in endings]
    return {"market": market, "trade_date": day.isoformat(), "resource": resource, "energy": energy, **more}


def post(client, body, route=""):
    return client.post(URL + route, body, content_type="application/json")


def send(client, *bids, sc="ACME", **options):
    response = post(client, {"sc": sc, "bids": list(bids), **options})
    assert response.status_code == 200, response.content
    return response.json()["rows"]


def listed(client, day=DAY, **filters):
    response = client.get(URL, {"date": day, **filters})
    assert response.status_code == 200, response.content
    return response.json()["rows"]


def statuses(rows):
    return [row["status"] for row in rows]


def said(outcome, rule):
    return " ".join(message["text"] for message in outcome["messages"] if message["rule"] == rule)


def sweep():
    tasks.run_bid_timetable()
    tasks.publish_bids()


def clean(operator, market="DAM", day=DAY, **more):
    response = operator.get("/api/v1/sibr/clean-bids/", {"market": market, "date": day, **more})
    assert response.status_code == 200, response.content
    return response.json()["rows"]
