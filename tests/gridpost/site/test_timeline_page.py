import pytest

from publishing import actions
from publishing.declare.viewers import SYSTEM
from publishing.tracking import watch
from tests.gridpost.site.reading import visit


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
