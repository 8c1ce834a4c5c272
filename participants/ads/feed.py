"""What dispatch puts in the outbox: each instruction as it now stands."""

from typing import Any

import polars as pl

from cmri.reports.dispatch import INTERTIE_INSTRUCTIONS
from participants.ads import rules
from participants.ads.models import Instruction
from participants.core import outbox
from participants.core.outbox import Item
from publishing import calendar
from publishing.repairs import withdrawal
from publishing.staging import Table

REPORTED = ["interval_start", *INTERTIE_INSTRUCTIONS.key_names, *INTERTIE_INSTRUCTIONS.measure_names]


SCHEMA = {name: INTERTIE_INSTRUCTIONS.schema[name] for name in REPORTED}


def publish_changes() -> None:
    """The caller sees that only one process does this at a time."""
    outbox.publish(outbox.Source("dispatch instructions", _waiting, _take, _erase_withdrawn))


def _waiting() -> list[list[Item]]:
    waiting = Instruction.objects.filter(is_published=False).order_by("pk")
    return [[Item(f"{each.sc} {each.resource} {calendar.iso(each.interval_start)}", [each.pk]) for each in waiting]]


def _erase_withdrawn(ids: list[int]) -> None:
    """What an instruction took from a withdrawn schedule must not stay in the report's history either."""
    for instruction in Instruction.objects.filter(pk__in=ids, publication=Instruction.VOID):
        keys = {"sc": instruction.sc, "resource": instruction.resource}
        hour = instruction.interval_start, instruction.interval_start + calendar.HOUR
        withdrawal.erase(INTERTIE_INSTRUCTIONS, keys, hour)


def _take(ids: list[int]) -> list[Table]:
    waiting = Instruction.objects.filter(pk__in=ids)
    rows = [reported(instruction) for instruction in waiting.select_for_update().order_by("pk")]
    waiting.update(is_published=True)
    return [Table(INTERTIE_INSTRUCTIONS, pl.DataFrame(rows, schema=SCHEMA))]


def reported(instruction: Instruction) -> dict[str, Any]:
    return {
        "interval_start": instruction.interval_start,
        "market": "HASP",
        "sc": instruction.sc,
        "resource": instruction.resource,
        "status": instruction.status,
        "dot": instruction.dot,
        "scheduled_mw": instruction.scheduled_mw,
        "supplemental": instruction.supplemental,
        "supplemental_delta": rules.supplemental_delta(instruction.supplemental, instruction.previous_supplemental),
        "follow_dot": instruction.follow_dot,
        "threshold_mw": instruction.threshold,
        "accepted_mw": instruction.accepted_mw,
        "issued_at": instruction.issued_at,
        "answer_by": instruction.answer_by if instruction.is_answerable else None,
        "answered_by": instruction.answered_by or None,
        "answered_at": instruction.answered_at,
    }
