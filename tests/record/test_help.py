"""What helps an operator not to slip, and tells readers of a doubt."""

from datetime import date, timedelta

import pytest

from publishing import calendar, ledger
from publishing.access.models import AuditEvent
from publishing.calendar import Grain
from publishing.models import DayBlock
from tests.gridpost.site.reading import Page, browser_of, visit
from tests.gridpost.site.test_desk import upload
from tests.record.steps import AWARDS, LATER, do, load, rows, withdraw
from tests.support import DAY, awards, json_rows, prices, run

ROW = dict(interval_start=calendar.at(DAY), market="DAM", node="HUB")


@pytest.mark.parametrize(
    ("slug", "given", "warning"),
    [
        ("lmp-dam", [ROW | {"lmp": 1e9}], "rows.csv, line 2, column lmp: 1e+09 $/MWh is implausible"),
        ("lmp-dam", [ROW | {"loss": -1e6}], "-1e+06 $/MWh is implausible"),
        ("lmp-dam", prices(date(2062, 7, 15)), "the date 2062-07-15 is implausible"),
        ("lmp-dam", prices(date(1926, 7, 15)), "the date 1926-07-15 is implausible"),
        ("lmp-rtd", prices(market="RTD"), "the rows look hourly"),
        ("lmp-rtd", prices(market="RTD", grain=Grain.FIFTEEN_MINUTES), "the rows look fifteen-minute"),
        ("lmp-rtd", prices(market="RTD", grain=Grain.FIVE_MINUTES), None),
        ("lmp-dam", [ROW | {"lmp": 2000.0}], None),
    ],
)
def test_implausible_input_draws_a_warning(operator, slug, given, warning):
    found = [text for text in load(operator, slug, given)["warnings"] if "implausible" in text or "rows look" in text]
    assert [warning in text for text in found] == ([True] if warning else [])


def test_a_preview_of_an_upload_shows_values(operator):
    load(operator, "lmp-dam", [ROW | {"lmp": 40.0}])
    change = [ROW | {"lmp": 45.5}]
    [preview] = load(operator, "lmp-dam", change, reason="Rerun", dry_run=True)["preview"]
    assert [(row["lmp_before"], row["lmp_after"]) for row in preview["rows"]] == [(40, 45.5)]
    [line] = Page(upload(browser_of(operator), change, reason="Rerun", preview="")).table(
        "Locational Marginal Prices (LMP)"
    )
    assert (line["Before"], line["After"]) == ("40.00", "45.50")


def test_the_desk_shows_a_draft_and_previews_a_withdrawal(operator):
    desk = browser_of(operator)
    [first] = load(operator, "lmp-dam", [ROW | {"lmp": 40.0}])["publications"]
    [waiting] = load(operator, "lmp-dam", [ROW | {"lmp": 45.5}], reason="Rerun", release_at=LATER)["outcomes"]
    assert f"/desk/drafts/{waiting['draft']}/" in visit(desk, "/desk/").root.xpath("//a/@href")
    [line] = visit(desk, f"/desk/drafts/{waiting['draft']}/").table("The draft's rows")
    assert (line["Before"], line["After"]) == ("40.00", "45.50")

    page = Page(desk.post("/desk/withdraw/", {"publications": first["sequence"], "dry_run": ""}))
    assert "1 row would vanish" in page.text
    assert len(rows(operator, "lmp-dam")) == 1


def test_loads_are_in_the_audit_trail(operator):
    load(operator, "lmp-dam", prices())
    load(operator, "lmp-dam", prices(energy=1), expect=[400])
    load(operator, "lmp-dam", prices(energy=1), reason="Rerun", dry_run=True)
    done, refused = AuditEvent.objects.filter(action__startswith="load").order_by("pk")
    assert (done.actor, done.address, done.report, done.rows) == ("olive", "127.0.0.1", "lmp-dam", 24)
    assert done.detail.startswith("rows.csv: 1 published")
    assert (refused.action, "give a reason" in refused.detail) == ("load refused", True)


def test_a_review_shows_on_the_page_the_replies_and_the_feed_until_it_is_cleared(operator, public):
    load(operator, "lmp-dam", prices() + prices(DAY - calendar.DAY))
    window = "startdatetime=20260715T07:00-0000&enddatetime=20260716T07:00-0000&resultformat=6"

    def said(day=DAY):
        notices = public.get(f"/api/v1/oasis/lmp-dam.json?date={day}").json().get("notices", [])
        feed = json_rows(public, f"/api/v1/publications/?date={day}")
        return {
            any("Losses\nlook wröng" in notice["message"] for notice in notices),
            "Losses look" in public.get(f"/api/v1/oasis/lmp-dam.csv?date={day}").get("Gridpost-Notice", ""),
            "Losses look" in visit(public, f"/oasis/lmp-dam/?date={day}").text,
            feed[0]["under_review"],
        }

    assert said() == {False}
    do(operator, "review", report="lmp-dam", date=str(DAY), reason="Losses\nlook wröng")
    assert (said(), said(DAY - calendar.DAY)) == ({True}, {False})
    archive = public.get(f"/oasisapi/SingleZip?queryname=PRC_LMP&version=12&market_run_id=DAM&node=HUB&{window}")
    assert "under_review" in archive["Gridpost-Notice"]
    assert "already under review" in do(operator, "review", 400, report="lmp-dam", date=str(DAY), reason="x")["detail"]
    run("timeline", "clear", "lmp-dam", "--reason", "They were right")
    assert said() == {False}
    assert [entry["kind"] for entry in json_rows(public, "/api/v1/publications/")][-2:] == ["review", "review_cleared"]
    assert "are as they were published" in run("verify")


def test_a_private_reports_review_is_for_its_readers(operator, public, acme):
    do(operator, "review", report=AWARDS, date=str(DAY), last_date=str(DAY + calendar.DAY), reason="A rerun")
    [notice] = acme.get(f"/api/v1/cmri/{AWARDS}.json").json()["notices"]
    assert "under review for 2026-07-15 to 2026-07-16" in notice["message"]
    assert (len(json_rows(acme, "/api/v1/publications/")), json_rows(public, "/api/v1/publications/")) == (2, [])


def test_pruning_what_has_expired_deletes_withdrawn_rows_too(operator, clock):
    withdraw(operator, load(operator, AWARDS, awards()))
    run("prune", "--expired", "--reason", "Retention", "--yes")
    assert DayBlock.objects.exists()
    clock.advance(timedelta(days=200))
    run("prune", "--expired", "--reason", "Retention", "--yes")
    assert not DayBlock.objects.exists()


def test_after_a_restore_no_number_is_used_again_and_a_follower_is_told(operator, public):
    load(operator, "lmp-dam", prices())
    ledger.skip_after_restore(timedelta(hours=1))
    assert "restored" not in public.get("/api/v1/publications/?after=1").json()
    load(operator, "lmp-dam", prices(nodes=["NEW"]))

    reply = public.get("/api/v1/publications/?after=7").json()  # it had seen six entries that the backup lacks
    assert reply["restored"] == {"kept_up_to": 1}
    assert [(entry["sequence"], entry["flags"]) for entry in reply["rows"]] == [(4_600_001, ["after_restore"])]
    assert "restored" not in public.get("/api/v1/publications/?after=4600001").json()
    assert "All 2 publications" in run("verify")
