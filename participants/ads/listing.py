"""Instructions as their SC, or an operator, may see them."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.utils import timezone

from participants.ads import feed
from participants.ads.models import Instruction
from participants.ads.table import INSTRUCTIONS
from publishing import calendar, gate
from publishing.declare.viewers import Viewer


def in_hours(viewer: Viewer, start: datetime, end: datetime, sc: str = "") -> gate.OwnedRows[Instruction]:
    return gate.owned(viewer, INSTRUCTIONS, sc).filter(interval_start__gte=start, interval_start__lt=end)


def as_rows(instructions: Iterable[Instruction]) -> list[dict[str, Any]]:
    now = timezone.now()
    rows = []
    for instruction in instructions:
        status, accepted_mw = instruction.standing_at(now)
        row = {
            "id": instruction.pk,
            "trade_date": calendar.trade_date(instruction.interval_start),
            "hour_ending": calendar.hour_ending(instruction.interval_start),
            **feed.reported(instruction),
        }
        rows.append(row | {"status": status, "accepted_mw": accepted_mw})
    return rows
