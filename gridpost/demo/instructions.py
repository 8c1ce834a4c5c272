"""An instruction to practise on. Those from the simulated HASP can be answered for only part of each hour."""

from django.db import transaction
from django.utils import timezone

from gridpost.demo import fleet
from participants.ads import rules, tasks
from participants.ads.models import Instruction, save_events
from publishing.calendar import Grain
from publishing.timeline.times import period_at

SC = fleet.SCS[0]
RESOURCE = f"{SC}_PRACTICE_I"


def keep_one_waiting() -> None:
    """Each hour's is issued as the one before becomes final."""
    now = timezone.now()
    _, hour = period_at(now + rules.FINAL_BEFORE_HOUR, Grain.HOUR)
    named = {"sc": SC, "resource": RESOURCE, "interval_start": hour}
    if not Instruction.objects.filter(**named).exists():
        instruction = Instruction(**named, dot=100, scheduled_mw=80, issued_at=now, answer_by=rules.final_at(hour))
        with transaction.atomic():
            save_events([instruction.event(now, "Simulated for practice, with a longer window than a real one.")])
    tasks.run_instructions()
