import inspect
from datetime import timedelta

import polars as pl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from gridpost.site.desk.forms import ACTIONS
from publishing import actions
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft, Publication
from publishing.tracking import watch
from tests.gridpost.site.reading import Page, browser_of, visit
from tests.support import DAY, instant, prices, publish, stored


@pytest.fixture
def desk(operator):
    return browser_of(operator)


def upload(client, rows, **fields):
    file = SimpleUploadedFile("prices.csv", pl.DataFrame(rows).write_csv().encode())
    return client.post("/desk/upload/", {"file": file, "report": "lmp-dam", **fields}, follow=True)


def test_a_preview_counts_the_changes_and_stores_nothing(desk):
    publish("lmp-dam", prices()[:20])

    page = Page(upload(desk, prices(energy=1)[17:], reason="Rerun", preview=""))

    assert "This would add 4 rows, change 3 and remove 0" in page.text
    assert Publication.objects.count() == 1


def test_publishing_leads_to_what_changed(desk):
    page = Page(upload(desk, prices(), publish=""))

    assert "Handed in: 1 published." in page.text
    assert "Handed in byolive" in page.text
    assert stored("lmp-dam").height == 24


def test_a_refusal_names_the_place_and_keeps_the_form(desk):
    page = Page(upload(desk, [prices()[0] | {"lmp": "much"}], reason="Rerun", publish=""), 400)

    assert "prices.csv, line 2, column lmp" in page.text
    assert page.root.get_element_by_id("id_reason").value == "Rerun"


def test_an_upload_past_the_limit_names_it(desk, settings):
    settings.GRIDPOST_UPLOAD_BYTES = 100

    assert "GRIDPOST_UPLOAD_BYTES" in Page(upload(desk, prices(), publish=""), 413).text


def test_an_upload_needs_an_operator_and_the_forms_token(operator, acme):
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(operator.user)

    assert [upload(client, prices(), publish="").status_code for client in (strict, browser_of(acme))] == [403, 403]
    assert not Publication.objects.exists()


def test_a_waiting_submission_can_be_held_and_released(desk):
    upload(desk, prices(), release_at="2026-07-16 09:00", publish="")
    assert Draft.objects.get().release_at == instant("2026-07-16T16:00Z")
    ticked = {"drafts": visit(desk, "/desk/").root.xpath("//input[@name='drafts']/@value")}

    assert "Give a reason" in Page(desk.post("/desk/drafts/hold/", ticked, follow=True)).text
    assert (
        "until you resume it" in Page(desk.post("/desk/drafts/hold/", ticked | {"reason": "Check"}, follow=True)).text
    )
    desk.post("/desk/drafts/release/", ticked)

    assert stored("lmp-dam").height == 24


def test_the_desk_cannot_release_under_embargo(desk):
    publish("lmp-dam", prices(DAY + timedelta(days=5)))

    page = Page(desk.post("/desk/drafts/release/", {"drafts": Draft.objects.get().pk}, follow=True))

    assert "is under embargo" in page.text
    assert stored("lmp-dam").is_empty()


def test_an_overdue_deadline_can_be_waived_from_its_row(desk, clock):
    actions.track(SYSTEM, ["dam-public"])
    clock.set("2026-07-16T21:00Z")
    watch.watch()
    form = visit(desk, visit(desk, "/desk/").link("Waive")).root.xpath("//main//form")[0]

    page = Page(desk.post("/desk/waive/", dict(form.form_values()) | {"reason": "Solver trouble"}, follow=True))

    assert "Waived dam-public for 2026-07-17" in page.text
    assert "Nothing is overdue" in page.text


@pytest.mark.parametrize("name", ACTIONS)
def test_each_form_fits_its_action_and_refuses_to_be_empty(desk, name):
    inspect.signature(ACTIONS[name].run).bind(SYSTEM, **ACTIONS[name].form.base_fields)

    assert "This field is required" in Page(desk.post(f"/desk/{name}/"), 400).text


@pytest.mark.parametrize("start", ["2026-11-01 01:30", "9999-12-31 23:00", "0001-01-01 00:00", "soon"])
def test_a_time_that_is_ambiguous_or_absurd_is_refused(desk, start):
    page = Page(desk.post("/desk/waive/", {"obligation": "rtd-public", "start": start, "reason": "x"}), 400)

    assert page.root.get_element_by_id("id_start").get("aria-invalid") == "true"


def test_a_draft_can_be_released_from_its_own_page(desk):
    publish("lmp-dam", prices(), release_at=instant("2026-07-17T00:00Z"))
    number = Draft.objects.get().pk

    page = desk.get(f"/desk/drafts/{number}/").text

    assert f'name="drafts" value="{number}"' in page
    assert 'formaction="/desk/drafts/release/"' in page
