from collections.abc import Iterable
from datetime import datetime

from django.db import models

from participants.ads import rules
from participants.ads.rules import Status
from participants.core import ids


class Instruction(models.Model):
    """An intertie resource's target for one hour, and the answer that stands."""

    VOID = 0
    """This stands in `publication` once an operator has withdrawn the release that the instruction came from."""

    sc = models.TextField()
    resource = models.TextField()
    interval_start = models.DateTimeField()
    dot = models.FloatField(help_text="Dispatch operating target.")
    scheduled_mw = models.FloatField()
    previous_supplemental = models.FloatField(null=True, help_text="Of the hour before, if that had an instruction.")
    follow_dot = models.BooleanField(default=False)
    is_answerable = models.BooleanField(default=True)
    publication = models.BigIntegerField(null=True, help_text="The HASP release. Empty for the demo's own.")
    issued_at = models.DateTimeField()
    answer_by = models.DateTimeField()

    status = models.TextField(choices=Status, default=Status.OPEN)
    accepted_mw = models.FloatField(null=True)
    answered_by = models.TextField(blank=True, help_text="An account of the SC, or ISO for an operator.")
    answered_at = models.DateTimeField(null=True)
    is_published = models.BooleanField(default=False)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["interval_start", "sc", "resource"], name="instruction_once"),)
        indexes = (
            models.Index(fields=["answer_by"], condition=models.Q(status="OPEN"), name="instruction_open"),
            models.Index(fields=["id"], condition=models.Q(is_published=False), name="instruction_waiting"),
        )

    def __str__(self) -> str:
        return f"{self.resource} at {self.interval_start}"

    @property
    def threshold(self) -> float:
        return rules.threshold(self.dot, self.scheduled_mw)

    @property
    def supplemental(self) -> float:
        return rules.supplemental(self.dot, self.scheduled_mw)

    def standing_at(self, now: datetime) -> tuple[str, float | None]:
        """The status and accepted MW. Silence times out by the clock (A5), whether or not a worker has seen it."""
        if self.status == Status.OPEN and now > self.answer_by:
            return Status.TIMED_OUT.value, self.dot
        return self.status, self.accepted_mw

    def clear_answer(self, status: Status) -> None:
        self.status = status.value
        self.accepted_mw, self.answered_by, self.answered_at = None, "", None

    def event(self, at: datetime, note: str, by: str = "") -> "InstructionEvent":
        """Call it after each change, and pass what it gives to `save_events`."""
        self.is_published = False
        values = {"status": self.status, "dot": self.dot, "accepted_mw": self.accepted_mw}
        return InstructionEvent(instruction=self, at=at, by=by, note=note, **values)


class InstructionEvent(models.Model):
    instruction = models.ForeignKey(Instruction, models.CASCADE, related_name="events")
    at = models.DateTimeField()
    by = models.TextField(blank=True)
    status = models.TextField(choices=Status)
    dot = models.FloatField()
    accepted_mw = models.FloatField(null=True)
    note = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Instruction {self.instruction_id}: {self.status}"


def save_events(events: Iterable[InstructionEvent]) -> None:
    """Save the events, and their instructions as they now stand. The caller has locked those that exist."""
    events = list(events)
    changed = {id(event.instruction): event.instruction for event in events}
    ids.assign(changed.values(), lambda instruction: instruction.sc)
    fields = [field.name for field in Instruction._meta.fields if not field.primary_key]
    Instruction.objects.bulk_create(
        changed.values(), update_conflicts=True, update_fields=fields, unique_fields=["id"], batch_size=2000
    )
    InstructionEvent.objects.bulk_create(events, batch_size=2000)
