import io
import json
import zipfile
from datetime import timedelta

import pytest

from publishing.access.models import AuditEvent
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.render import FORMATS
from tests.support import DAY, awards, body, instant, publish

URL = f"/api/v1/cmri/all/results.zip?date={DAY}"


def files(response):
    assert response.status_code == 200, body(response)
    assert "no-store" in response["Cache-Control"]
    with zipfile.ZipFile(io.BytesIO(body(response))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def results(db, clock):
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1") + awards(day=DAY - timedelta(days=1)))


@pytest.mark.parametrize("extension", FORMATS)
def test_a_file_holds_what_the_reports_own_download_does(results, acme, extension):
    name = f"da-generation-results.{extension}"
    own = body(acme.get(f"/api/v1/cmri/{name}?date={DAY}"))
    found = files(acme.get(f"{URL}&format={extension}"))
    assert list(found) == [name]
    if extension == "json":
        assert json.loads(found[name])["rows"] == json.loads(own)["rows"]
    else:
        assert found[name] == own


@pytest.mark.slow
def test_every_report_that_an_sc_owns_is_there_without_a_rivals_rows(acme):
    owned = [r for r in REPORTS.values() if any(a.kind == "sc" and a.column for a in r.audiences)]
    keys = dict(sc=["ACME", "RIVAL"], from_sc=["PARTNER", "RIVAL"], to_sc=["ACME", "PARTNER"])
    for report in owned:
        publish(report, sample_rows(report, DAY, keys=keys, intervals=1), accept_mismatch=True)
    found = files(acme.get(URL))
    assert set(found) == {f"{report.slug}.csv" for report in owned}
    assert not [name for name, content in found.items() if b"RIVAL" in content or b"ACME" not in content]


def test_someone_who_holds_several_scs_or_operates_gets_only_the_one_named(results, caller, operator):
    for client in (caller("both", grants=["sc:ACME", "sc:RIVAL"]), operator):
        assert client.get(URL).json()["parameter"] == "sc"
        content = files(client.get(f"{URL}&sc=RIVAL"))["da-generation-results.csv"]
        assert (content.count(b"RIVAL_1"), content.count(b"ACME")) == (24, 0)
        assert AuditEvent.objects.filter(actor=client.user.username, report="da-generation-results", rows=24).exists()


def test_strangers_are_refused_alike(results, public, rival, caller):
    assert public.get(URL).status_code == 401
    assert caller("gus", grants=["gas-company:ACME"]).get(f"{URL}&sc=ACME").status_code == 403
    real, invented = (rival.get(f"{URL}&sc={sc}") for sc in ("ACME", "NOBODY"))
    assert (real.status_code, real.content) == (403, invented.content)


def test_as_of_gives_the_version_before_a_correction(results, acme, clock):
    clock.set(instant("2026-07-16T13:00Z"))
    publish("da-generation-results", awards(mw=123.5), reason="Rerun")
    assert b"123.5" in files(acme.get(URL))["da-generation-results.csv"]
    assert b"123.5" not in files(acme.get(f"{URL}&as_of=2026-07-16T12:30Z"))["da-generation-results.csv"]


def test_held_results_are_left_out_and_an_empty_zip_says_so(acme):
    publish("da-generation-results", awards(day=DAY + timedelta(days=2)))
    response = acme.get("/api/v1/cmri/all/results.zip?date=2026-07-17")
    assert files(response) == {}
    assert "Gridpost-Why-Empty" in response


@pytest.mark.parametrize(
    ("query", "parameter"), [("", "date"), ("date=July", "date"), (f"date={DAY}&format=xls", "format"), ("x=1", "x")]
)
def test_a_bad_parameter_is_named(acme, query, parameter):
    response = acme.get(f"/api/v1/cmri/all/results.zip?{query}")
    assert (response.status_code, response.json()["parameter"]) == (400, parameter)
