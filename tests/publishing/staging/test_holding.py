from datetime import date, timedelta

import polars as pl
import pytest

from publishing import calendar, tasks
from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.models import Draft, DraftPart, Publication
from publishing.repairs import withdrawal
from publishing.staging import Table, Terms, submit
from publishing.support.faults import Refused
from tests.support import DAY, awards, body, instant, json_rows, prices, publish, stored

TOMORROW = date(2026, 7, 17)
CLOSE = instant("2026-07-16T10:00-07:00")
LATER = instant("2026-07-16T20:00Z")
ROW = dict(interval_start="2026-07-15T07:00Z", market="DAM", node="HUB")
WINDOW = "startdatetime=20260717T07:00-0000&enddatetime=20260718T07:00-0000"


def test_embargoed_rows_are_invisible_by_every_route_even_to_operators(public, operator, acme):
    publish("lmp-dam", prices())
    publish("lmp-dam", prices(TOMORROW, nodes=["HUB", "SECRET_NODE"], energy=98765.0))
    publish("da-generation-results", awards(resource="SECRET_UNIT", day=TOMORROW, mw=98765.0))
    urls = [
        f"/api/v1/{report}.{extension}?{query}"
        for report in ("oasis/lmp-dam", "cmri/da-generation-results")
        for extension in ("json", "csv", "xml")
        for query in ("", f"date={TOMORROW}", "as_of=2030-01-01T00:00Z", "resample=day")
    ]
    urls += ["/api/v1/oasis/lmp-dam.json?node=NOWHERE", "/api/v1/publications/", "/", "/oasis/lmp-dam/"]
    urls += [
        f"/oasis/lmp-dam/?date={TOMORROW}&as_of=2030-01-01T00:00Z",
        f"/cmri/da-generation-results/?date={TOMORROW}",
    ]
    for client in (public, acme, operator):
        for url in urls:
            text = body(client.get(url)).decode()
            assert "SECRET" not in text, url
            assert "9876" not in text.replace(",", ""), url
    assert public.get("/api/v1/oasis/lmp-dam.json?node=SECRET_NODE").status_code == 400
    assert pl.read_parquet(body(public.get(f"/api/v1/oasis/lmp-dam.parquet?date={TOMORROW}"))).is_empty()
    assert [row["trade_date"] for row in json_rows(public, "/api/v1/publications/")] == [str(DAY)]


def test_day_ahead_results_are_released_at_the_close_and_not_before(public, clock):
    [outcome] = publish("lmp-dam", prices(TOMORROW)).outcomes
    assert (outcome.status, outcome.release_at) == ("held", CLOSE)

    clock.set(CLOSE - timedelta(microseconds=1))
    tasks.release_due()
    assert stored("lmp-dam").is_empty()

    clock.set(CLOSE + timedelta(seconds=40))
    tasks.release_due()
    tasks.release_due()
    assert set(stored("lmp-dam")["published_at"]) == {CLOSE + timedelta(seconds=40)}
    assert (Publication.objects.count(), DraftPart.objects.count()) == (1, 0)


def test_release_at_can_delay_a_release_but_not_advance_it(public):
    early = publish("lmp-dam", prices(TOMORROW), release_at=instant("2026-07-16T12:01Z"))
    late = publish("lmp-dam", prices(DAY), release_at=LATER)
    assert [receipt.outcomes[0].release_at for receipt in (early, late)] == [CLOSE, LATER]


def test_real_time_results_open_hour_by_hour(public, clock):
    publish("lmp-fmm", prices(date(2026, 7, 16), market="FMM", grain=Grain.FIFTEEN_MINUTES))
    assert stored("lmp-fmm")["interval_end"].max() == instant("2026-07-16T14:00Z")
    clock.set("2026-07-16T12:45Z")
    tasks.release_due()
    assert stored("lmp-fmm")["interval_end"].max() == instant("2026-07-16T15:00Z")


def test_forecasts_have_no_embargo(public):
    row = dict(interval_start=calendar.at(TOMORROW), market="DAM", area="A", mw=1.0)
    assert publish("demand-forecast", [row]).outcomes[0].status == "published"


def test_files_handed_in_together_are_released_together(public, clock):
    tables = {"lmp-dam": prices(TOMORROW), "da-generation-results": awards(day=TOMORROW)}
    submit([Table(REPORTS[slug], pl.DataFrame(rows)) for slug, rows in tables.items()], Terms(submitter="test"))
    clock.set(CLOSE)
    tasks.release_due()
    assert sorted(Publication.objects.values_list("report", "published_at")) == [(s, CLOSE) for s in sorted(tables)]


def test_handing_in_the_same_held_file_again_changes_nothing(public):
    statuses = [publish("lmp-dam", prices(TOMORROW)).outcomes[0].status for _ in range(2)]
    assert (statuses, Draft.objects.count()) == (["held", "unchanged"], 1)


def test_a_held_file_can_be_put_right_before_release_without_a_reason(public, clock):
    for energy in (30.0, 40.0):
        publish("lmp-dam", prices(TOMORROW, energy=energy))
    clock.set(CLOSE)
    tasks.release_due()
    assert json_rows(public, f"/api/v1/oasis/lmp-dam.json?as_of={calendar.iso(CLOSE)}")[0]["energy"] == 40
    assert not Publication.objects.filter(is_correction=True).exists()


@pytest.mark.parametrize("correction", [ROW | {"lmp": 32.0}, ROW | {"node": "INSTEAD", "lmp": 1.0}])
def test_a_held_publication_cannot_undo_a_later_correction(public, clock, correction):
    publish("lmp-dam", [ROW | {"lmp": 30.0}])
    publish("lmp-dam", [ROW | {"lmp": 31.0}], reason="First thought", release_at=LATER)
    publish("lmp-dam", [correction], reason="Second thought", replace=True)
    clock.set(LATER)
    tasks.release_due()
    assert stored("lmp-dam").select("node", "lmp").rows() == [(correction["node"], correction["lmp"])]
    assert list(Publication.objects.order_by("sequence").values_list("reason", flat=True)) == ["", "Second thought"]


def test_held_components_are_checked_together_as_they_come(public, clock):
    publish("lmp-dam", [ROW | dict(energy=40.0, congestion=0.0, loss=0.0, ghg=0.0)], release_at=LATER)
    with pytest.raises(Refused, match=r"more than \$0\.01"):
        publish("lmp-dam", [ROW | {"lmp": 99.0}], release_at=LATER)
    clock.set(LATER)
    tasks.release_due()
    assert stored("lmp-dam").select("lmp", "energy").rows() == [(None, 40)]


def test_a_draft_that_fails_its_checks_at_release_keeps_its_rows(public, clock):
    publish("lmp-dam", [ROW | dict(lmp=40.0, energy=40.0, congestion=0.0, loss=0.0, ghg=0.0)])
    correction = publish("lmp-dam", [ROW | dict(lmp=50.0, energy=50.0)], reason="Rerun").publications
    publish("lmp-dam", [ROW | dict(lmp=51.0, loss=1.0)], reason="Losses", release_at=LATER)
    withdrawal.withdraw(correction, reason="Wrong", submitter="test")
    clock.set(LATER)
    tasks.release_due()
    draft = Draft.objects.get(status="refused")
    assert "more than $0.01" in draft.refusal
    assert draft.parts.exists()
    assert stored("lmp-dam")["lmp"].to_list() == [40]


def test_a_damaged_draft_does_not_hold_up_the_releases_behind_it(public, clock):
    publish("lmp-dam", [ROW | {"lmp": 1.0}], release_at=LATER)
    DraftPart.objects.update(payload=b"not Parquet at all")
    publish("lmp-dam", [ROW | {"node": "NEXT", "lmp": 2.0}], release_at=LATER + timedelta(seconds=1))
    clock.set(LATER + timedelta(seconds=1))
    tasks.release_due()
    assert list(Draft.objects.order_by("pk").values_list("status", flat=True)) == ["refused", "released"]
