from datetime import date

import pytest

from gridpost.demo.timetable import scheduled_runs
from publishing import calendar
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import periods
from publishing.tracking.watch import warning_lead


@pytest.mark.parametrize("day", [date(2026, 3, 8), date(2026, 7, 15), date(2026, 11, 1)])
def test_results_go_in_before_any_warning_and_refreshes_after_the_deadline_before(db, day):
    rules = Rulebook()
    for run in filter(lambda run: run.step, scheduled_runs().values()):
        obligation, step = run.obligation, run.step
        for start, _ in periods(*calendar.day_bounds(day), run.grain):
            moment = run.time_for(start, rules)
            assert moment < rules.due(obligation, step, start) + grace(step) - warning_lead(step), run.name
            if step.repeats:
                before = obligation.step(step.repeats)
                assert moment > rules.due(obligation, before, start) + grace(before), run.name
