"""Telling the two passes through the repeated autumn hour apart by the order of a file's rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from publishing.intake.times import Unreadable


@dataclass
class Series:
    """What the rows of one key have been taken for, around one clock change."""

    by_line: dict[int, datetime] = field(default_factory=dict)
    """A batch is read again after a fault, and its rows must not count twice."""
    awaited: dict[datetime, int] = field(default_factory=dict)
    """The second passes of the times that have come once, each with the line of the first."""
    previous: datetime | None = None
    has_gone_back: bool = False


class Passes:
    """A time is in the first pass until it comes again, or until the key's clock is seen to go back."""

    def __init__(self) -> None:
        self._series: dict[Hashable, Series] = {}

    def choose(self, key: Hashable, line: int, choices: Sequence[datetime]) -> datetime:
        """`choices` are the one or two starts that the row's time could mean, in order."""
        first, last = choices[0], choices[-1]
        series = self._series.setdefault((key, first.year), Series())
        if line in series.by_line:
            return series.by_line[line]

        start = first
        if first < last:
            taken = set(series.by_line.values())
            if series.previous and series.previous > last:
                raise Unreadable("happens twice, and comes after a later time; its key's rows must be in time order")
            if series.previous and first < series.previous:
                series.has_gone_back = True
            if series.has_gone_back or first in taken:
                start = last
            else:
                series.awaited[last] = line
            if start in taken:
                raise Unreadable("comes once too often for its key: the clocks go back only once")
        series.awaited.pop(start, None)
        series.previous = first
        series.by_line[line] = start
        return start

    def lone_lines(self) -> list[int]:
        """The lines whose time happens twice but came once, with nothing to show which pass it is."""
        doubtful = (series for series in self._series.values() if not series.has_gone_back)
        return sorted(line for series in doubtful for line in series.awaited.values())
