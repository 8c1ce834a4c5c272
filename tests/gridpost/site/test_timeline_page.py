from dataclasses import replace
from datetime import timedelta

import pytest
from django.template.loader import render_to_string

from publishing import actions
from publishing.declare.viewers import SYSTEM
from publishing.timeline.models import Status
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import board, watch
from tests.gridpost.site.reading import visit
from tests.support import DAY


def test_a_missed_deadline_is_drawn_at_its_time_and_counted(public, clock):
    actions.track(SYSTEM, ["dam-public"])
    clock.set("2026-07-16T21:00Z")
    watch.watch()

    page = visit(public, "/timeline/")

    (mark,) = page.root.xpath("//div[@class='track']/i[@class='overdue']")
    assert (mark.get("title"), mark.get("style")) == ("Overdue: due 13:00 PDT", f"left: {13 / 24:.2%}")
    (record,) = page.table("On-time record")
    assert (record["Share on time"], record["Overdue"]) == ("0.0%", "1")
    (entry,) = visit(public, "/timeline/?date=2026-07-17&status=overdue").table("Periods")
    assert entry["Obligation"] == "Day-ahead prices and totals"


def test_an_obligation_lists_all_25_hours_of_the_long_day(public):
    periods = [
        row["Period"] for row in visit(public, "/timeline/?date=2026-11-01&obligation=hasp-public").table("Periods")
    ]

    assert len(periods) == 25
    assert periods[1:3] == ["1 Nov 2026, 01:00–02:00 PDT HE2", "1 Nov 2026, 01:00–02:00 PST HE25"]


def test_an_unknown_obligation_is_refused_with_the_choices(public):
    assert "dam-public" in visit(public, "/timeline/?obligation=nothing", 400).text


@pytest.mark.parametrize("day", ["1901-01-01", "7999-12-31"])
def test_the_ends_of_the_calendar_have_a_page(public, day):
    assert visit(public, f"/timeline/?date={day}").table("Obligations")


def test_a_row_opens_the_deadlines_that_it_draws(public, clock):
    actions.track(SYSTEM, ["hasp-public"])
    clock.set("2026-07-16T15:00Z")
    watch.watch()
    page = visit(public, "/timeline/")

    (link,) = page.root.xpath("//div[@class='tracks']/a[contains(@href, 'hasp-public')]/@href")
    opened = visit(public, f"/timeline/{link}")

    assert "Thursday 16 July 2026" in opened.text
    assert any(row["Status"].startswith("Overdue") for row in opened.table("Periods"))


def test_late_publications_have_a_filter_and_say_how_late(public, clock):
    actions.track(SYSTEM, ["demand-2da", "dam-public"])
    clock.set("2026-07-16T22:30Z")
    watch.watch()
    page = visit(public, "/timeline/")

    for link in ("Late or overdue (", "Late in 30 days ("):
        statuses = {row["Obligation"]: row["Status"] for row in visit(public, page.link(link)).table("Periods")}
        assert statuses["Day-ahead prices and totals"] == "Overdue 2 h 30 min late so far"
        assert all(status.startswith("Overdue") for status in statuses.values())


def test_a_publication_that_came_late_says_by_how_much(public, clock):
    (entry,) = board.entries_on(DAY, [OBLIGATIONS["dam-public"]])

    late = replace(entry, status=Status.LATE, met_at=entry.due + timedelta(minutes=20, seconds=5))

    assert "20 min 5 s late" in render_to_string("site/entries.html", {"entries": [late]})
