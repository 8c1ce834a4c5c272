"""An instruction to practise on. Those from the simulated HASP can be answered for only part of each hour."""

from django.utils import timezone

from gridpost.demo import fleet
from participants.ads import issuing, rules, tasks
from publishing.calendar import Grain
from publishing.timeline.times import period_at

SC = fleet.SCS[0]
RESOURCE = f"{SC}_PRACTICE_I"


def keep_one_waiting() -> None:
    """Each hour's is issued as the one before becomes final."""
    now = timezone.now()
    _, hour = period_at(now + rules.FINAL_BEFORE_HOUR, Grain.HOUR)
    issuing.issue_for_practice(SC, RESOURCE, hour, dot=100, scheduled_mw=80)
    tasks.run_instructions()
