"""Instructions as rows: for their SC, for an operator, and for the report."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import polars as pl
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cmri.reports.dispatch import INTERTIE_INSTRUCTIONS
from participants import senders
from participants.ads import rules
from participants.ads.models import Instruction
from publishing import calendar
from publishing.staging import Table, Terms, submit
from publishing.viewers import SYSTEM, Viewer

REPORTED = ["interval_start", *INTERTIE_INSTRUCTIONS.key_names, *INTERTIE_INSTRUCTIONS.measure_names]
SCHEMA = {name: INTERTIE_INSTRUCTIONS.schema[name] for name in REPORTED}


def visible(scs: Sequence[str] | None) -> QuerySet[Instruction]:
    """`scs` is what `senders.admit_reader` gave."""
    return Instruction.objects.all() if scs is None else Instruction.objects.filter(sc__in=scs)


def between(scs: Sequence[str] | None, start: datetime, end: datetime) -> QuerySet[Instruction]:
    return visible(scs).filter(interval_start__gte=start, interval_start__lt=end)


def shown(viewer: Viewer, instructions: Sequence[Instruction], what: str) -> list[dict[str, Any]]:
    """Puts the reading on the audit trail."""
    senders.record_read(viewer, what, Counter(instruction.sc for instruction in instructions))
    now = timezone.now()
    rows = []
    for instruction in instructions:
        status, accepted_mw = instruction.standing_at(now)
        row = {
            "id": instruction.pk,
            "trade_date": calendar.trade_date(instruction.interval_start),
            "hour_ending": calendar.hour_ending(instruction.interval_start),
            **_reported(instruction),
        }
        rows.append(row | {"status": status, "accepted_mw": accepted_mw})
    return rows


@transaction.atomic
def publish_changes() -> None:
    """The caller sees that only one process does this at a time."""
    waiting = list(Instruction.objects.filter(is_published=False).select_for_update().order_by("pk"))
    if waiting:
        rows = pl.DataFrame([_reported(instruction) for instruction in waiting], schema=SCHEMA)
        submit([Table(INTERTIE_INSTRUCTIONS, rows)], Terms(submitter=SYSTEM.name))
        Instruction.objects.filter(pk__in=[instruction.pk for instruction in waiting]).update(is_published=True)


def _reported(instruction: Instruction) -> dict[str, Any]:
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
