from datetime import date

import pytest

from gridpost.demo.timetable import turns
from publishing import calendar
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import periods
from publishing.timeline.watch import warning_lead


@pytest.mark.parametrize("day", [date(2026, 3, 8), date(2026, 7, 15), date(2026, 11, 1)])
def test_results_go_in_before_any_warning_and_refreshes_after_the_deadline_before(db, day):
    rules = Rulebook()
    for turn in filter(lambda turn: turn.step, turns().values()):
        obligation, step = turn.obligation, turn.step
        for start, _ in periods(*calendar.day_bounds(day), turn.grain):
            moment = turn.time_for(start, rules)
            assert moment < rules.due(obligation, step, start) + grace(step) - warning_lead(step), turn.name
            if step.repeats:
                before = obligation.step(step.repeats)
                assert moment > rules.due(obligation, before, start) + grace(before), turn.name
