"""What a column's first few values look like, so that a draft map is not misled by its header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto

from publishing.declare import Report, Type
from publishing.declare.columns import KNOWN_SINCE
from publishing.intake import times
from publishing.intake.maps import column_map as parts
from publishing.intake.maps.intervals import CLOCK_NAME, HOUR_LABEL, RANGE_OF_MOMENTS, RANGE_OF_TIMES, TIME_OF_DAY
from publishing.intake.native import DATE, END, HOUR, INTERVAL, START
from publishing.intake.sheet import TRUTHS

NUMBER = re.compile(r"[^\w]{0,3}[0-9][0-9., ]*(?:[eE][-+]?[0-9]+)?[^\w]{0,2}")


class Kind(Enum):
    NUMBER = auto()
    TIME = auto()
    """A time of day, or an hour's label."""
    DATE = auto()
    MOMENT = auto()
    FLAG = auto()
    WORDS = auto()


# A spreadsheet may give a date as a number.
DATED = {Kind.MOMENT, Kind.DATE, Kind.NUMBER}
KINDS_OF_PARTS = {
    START: DATED,
    END: DATED,
    DATE: {Kind.DATE, Kind.NUMBER},
    HOUR: {Kind.NUMBER, Kind.TIME},
    parts.HOUR_BEGINNING: {Kind.NUMBER, Kind.TIME},
    parts.TIME_BEGINNING: {Kind.TIME},
    parts.TIME_ENDING: {Kind.TIME},
    INTERVAL: {Kind.NUMBER},
    parts.INTERVAL_OF_DAY: {Kind.NUMBER},
    parts.REPEATED: {Kind.FLAG, Kind.NUMBER, Kind.WORDS},
    parts.ZONE: {Kind.WORDS},
}


def kind_of(cells: Sequence[str | None]) -> Kind | None:
    """The commonest kind, so that a line of units or a gap does not count. None if there is nothing to go by."""
    kinds = [_kind(cell.strip()) for cell in cells if cell and cell.strip()]
    # Midnight looks like a date.
    if Kind.MOMENT in kinds:
        kinds = [Kind.MOMENT if kind is Kind.DATE else kind for kind in kinds]
    return max(reversed(kinds), key=kinds.count, default=None)


def _kind(text: str) -> Kind:
    if NUMBER.fullmatch(text) and text.count(".") < 2:
        return Kind.NUMBER
    if TIME_OF_DAY.fullmatch(text) or HOUR_LABEL.fullmatch(text) or RANGE_OF_TIMES.fullmatch(text):
        return Kind.TIME
    both = RANGE_OF_MOMENTS.fullmatch(text)
    start = both[1] if both else text
    named = CLOCK_NAME.fullmatch(start)
    for day_first in (False, True):
        with suppress(times.Unreadable):
            moment = times.written(named[1] if named else start, day_first=day_first)
            if moment.year < 1905:
                return Kind.TIME  # as a workbook holds one
            return Kind.MOMENT if both or moment.hour or moment.minute else Kind.DATE
    return Kind.FLAG if text.lower() in TRUTHS else Kind.WORDS


def suits(kind: Kind | None, report: Report, target: str) -> bool:
    if kind is None:
        return True
    if target in parts.time_parts(report):
        return kind in KINDS_OF_PARTS[target]
    column = KNOWN_SINCE if target == KNOWN_SINCE.name else report.column(target)
    if column.type in (Type.NUMBER, Type.INTEGER):
        return kind is Kind.NUMBER
    if column.type in (Type.INSTANT, Type.DATE):
        return kind in DATED
    return kind is not Kind.MOMENT or column not in report.key_columns
