"""What the timeline makes of the simulated market's rows."""

from datetime import date, time, timedelta
from unittest import mock

from gridpost.demo import feed, incidents
from gridpost.demo.rows import listings, rows_for
from gridpost.demo.timetable import scheduled_runs
from publishing import actions, calendar, derive
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.timeline.declare import Feed
from tests.support import json_rows, publish

DAY = date(2026, 7, 16)


def test_the_late_publication_stays_late_once_its_usual_time_has_passed(public, clock):
    clock.advance(timedelta(minutes=1))
    feed.hand_in(
        {scheduled_runs()[incidents.LATE]: (clock.now - timedelta(minutes=1), clock.now + timedelta(minutes=4))}
    )
    with mock.patch("time.sleep", lambda seconds: clock.advance(timedelta(seconds=seconds))):
        incidents.publish_one_late()
    clock.advance(timedelta(minutes=20))
    actions.track(SYSTEM, [incidents.LATE])

    rows = json_rows(public, f"/api/v1/timeline/?date={DAY}&obligation={incidents.LATE}")
    assert [row["status"] for row in rows if row["status"] in ("late", "overdue")] == ["late"]


def test_an_hours_reservations_do_not_wait_for_the_real_time_runs_of_the_whole_day(public, clock):
    usage = REPORTS["transmission-interface-usage"]
    midnight, end = calendar.day_bounds(DAY)
    feed.hand_in_tables(
        [each for each in listings.reference_tables(date(2026, 1, 1)) if "transmission" in each.report.slug]
    )
    actions.track(SYSTEM, ["etc-tor"])
    publish(usage, rows_for(Feed(usage, "DAM"), midnight, end))
    publish(usage, rows_for(Feed(usage, "HASP"), midnight, clock.now))
    derive.catch_up(only=["current-transmission-usage", "etc-tor-allocations"])
    clock.set(calendar.at(DAY, time(9)))

    rows = json_rows(public, f"/api/v1/timeline/?date={DAY}&obligation=etc-tor")
    assert {row["status"] for row in rows} == {"untracked", "on_time"}
