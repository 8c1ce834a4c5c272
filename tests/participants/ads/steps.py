from datetime import timedelta

from participants.ads import tasks
from tests.support import instant, json_rows, publish

URL = "/api/v1/ads/instructions/"
HOUR = instant("2026-07-16T13:00Z")
TIE = "ACME_MALIN_I"


def before(minutes, seconds=0):
    return HOUR - timedelta(minutes=minutes, seconds=-seconds)


def hasp_rows(mw, sc="ACME", resource=TIE, hour=HOUR, **changes):
    usual = dict(market="HASP", sc=sc, resource=resource, effective_intertie="MALIN500", product="EN", binding="Y")
    usual |= dict(schedule_type="CLEARED", mw=float(mw), **changes)
    return [usual | dict(interval_start=hour + timedelta(minutes=15 * n)) for n in range(4)]


def day_ahead_row(mw, sc="ACME", resource=TIE, hour=HOUR):
    place = dict(scheduling_point="MALIN", direction="I", product="EN", schedule_type="CLEARED")
    return dict(interval_start=hour, market="DAM", sc=sc, resource=resource, mw=float(mw), **place)


def instruct(dot, scheduled=None, *, terms=None, **which):
    if scheduled is not None:
        publish("da-import-export-schedules", [day_ahead_row(scheduled, **which)])
    receipt = publish("hasp-schedules", hasp_rows(dot, **which), **terms or {})
    tasks.run_instructions()
    return receipt


def listed(client):
    return json_rows(client, f"{URL}?date=2026-07-16")


def answer(client, *answers, sc="ACME", **options):
    named = [{"resource": TIE, "interval_start": HOUR.isoformat()} | each for each in answers]
    response = client.post(URL, {"sc": sc, "answers": named, **options}, "application/json")
    assert response.status_code == 200, response.content
    return response.json()["rows"]


def result(outcome):
    """Its status and MW, or the rule that rejected it."""
    if outcome["status"] == "REJECTED":
        return outcome["messages"][0]["rule"]
    return outcome["status"], outcome["accepted_mw"]
