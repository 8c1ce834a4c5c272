"""What a column map says. Headers are kept as the map spells them, and matched in snake case."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from fnmatch import fnmatchcase
from functools import cached_property

from publishing.declare import Report
from publishing.declare.columns import KNOWN_SINCE
from publishing.intake.grids import snake
from publishing.intake.native import DATE, END, HOUR, INTERVAL, START
from publishing.support.faults import Fault

HOUR_BEGINNING, TIME_BEGINNING, TIME_ENDING = "hour_beginning", "time_beginning", "time_ending"
INTERVAL_OF_DAY, REPEATED, ZONE = "interval_of_day", "repeated_hour", "time_zone"
PLACING_PARTS = (START, END, DATE, HOUR, HOUR_BEGINNING, INTERVAL, TIME_BEGINNING, TIME_ENDING, INTERVAL_OF_DAY)
TIME_PARTS = (*PLACING_PARTS, REPEATED, ZONE)
AUTUMN_NUMBERINGS = ("hour-25", "straight", "flag", "order")
SPRING_NUMBERINGS = ("skip", "straight")
OFF_GRID_RULES = ("refuse", "skip", "within")
JOINED = re.compile(r"\{([^{}]*)\}")
"""A header in a template of `[join]`."""
TITLE = "_title_"
"""With a target after it, this names the column that holds a value found in the titles."""

# Where a pivot's two columns wait until their values are shared out among the measures.
MEASURE_NAME, MEASURE_VALUE = "_measure", "_value"


def time_parts(report: Report) -> list[str]:
    """The columns that can place a row in time. A key or measure of the same name comes first."""
    if not report.time_columns:
        return []
    return [name for name in TIME_PARTS if name not in (*report.key_names, *report.measure_names)]


def targets(report: Report) -> list[str]:
    """Everything that a map can fill."""
    return [*time_parts(report), *report.key_names, *report.measure_names, KNOWN_SINCE.name]


def matches(pattern: str, name: str) -> bool:
    """Whether a header with `*` in it stands for a column, which is in snake case."""
    return "*" in pattern and fnmatchcase(name, "*".join(map(snake, pattern.split("*"))))


@dataclass(frozen=True)
class LineRules:
    """Lines are known by their first cells."""

    skip: Sequence[str] = ()
    keep: Sequence[str] = ()
    last: Sequence[str] = ()
    header: Sequence[str] = ()
    """The names of the columns, for a file that has no header."""


@dataclass(frozen=True)
class TimeRules:
    zone: tzinfo | None = None
    autumn: str = ""
    spring: str = ""
    day_first: bool | None = None
    repeated_mark: str = ""
    """What follows a time or an hour in the second pass through the repeated hour."""
    seconds: int | None = None
    """The length of the file's intervals, if the map states it."""
    off_grid: str = "refuse"


@dataclass(frozen=True)
class Unpivot:
    """Columns whose headers are themselves values, such as hours or products."""

    columns: Sequence[str]
    headers_to: str
    values_to: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnMap:
    name: str
    text: str
    report: Report
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each target."""
    constants: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    keep_unlisted: Sequence[str] = ()
    ignore: Sequence[str] = ()
    unpivots: Sequence[Unpivot] = ()
    pivot: Mapping[str, str] = field(default_factory=dict)
    """The measure that each name in a long file stands for. An empty one skips its rows."""
    time: TimeRules = TimeRules()
    decimal: str | None = None
    other_headers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What else a target's column may be called."""
    joins: Mapping[str, str] = field(default_factory=dict)
    """For a target that is made from several columns, a template such as `{Point}_{Kind}`."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """For a target that is found in or above the header, a regular expression whose first group is its value."""
    defaults: Mapping[str, str] = field(default_factory=dict)
    keep: Mapping[str, Sequence[str]] = field(default_factory=dict)
    drop: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """These two choose rows by the values under a header."""
    scale: Mapping[str, float] = field(default_factory=dict)
    missing: Sequence[str] = ()
    """What the file writes for a measure that has no value."""
    lines: LineRules = LineRules()
    rows_under: str = "rows"
    """The name of a JSON file's list of rows."""

    def headers_of(self, target: str) -> list[str]:
        return [self.columns[target], *self.other_headers.get(target, ())] if target in self.columns else []

    @cached_property
    def read_headers(self) -> list[str]:
        """The headers that values come from."""
        mapped = [header for target in self.columns for header in self.headers_of(target)]
        joined = [header for template in self.joins.values() for header in JOINED.findall(template)]
        return [*mapped, *joined, *self.unpivoted]

    @cached_property
    def unpivoted(self) -> list[str]:
        return [header for unpivot in self.unpivots for header in unpivot.columns]

    @cached_property
    def pivoted(self) -> list[str]:
        return [measure for measure in dict.fromkeys(self.pivot.values()) if measure]

    @cached_property
    def headers(self) -> set[str]:
        """Every header that the map mentions, in snake case."""
        return {snake(header) for header in (*self.read_headers, *self.keep, *self.drop, *self.ignore)} - {""}

    @cached_property
    def from_unpivots(self) -> set[str]:
        """The targets that are filled from the unpivoted columns."""
        filled = {name for unpivot in self.unpivots for name in (unpivot.headers_to, unpivot.values_to)}
        return filled | set(self.pivoted) if MEASURE_VALUE in filled else filled

    @cached_property
    def filled(self) -> set[str]:
        return {*self.columns, *self.joins, *self.titles, *self.constants, *self.from_unpivots, *self.pivoted}

    def knows_header(self, names: Sequence[str]) -> bool:
        known = set(names) & {*self.headers, *targets(self.report)}
        known |= {name for name in names if any(matches(header, name) for header in self.read_headers)}
        needed = 2 if len(self.headers) > 1 or len(names) > 1 else 1
        if len(known) >= needed and any("*" in pattern for pattern in self.ignore):
            return True
        return len(known) >= needed and (len(known) > 2 or len(known) * 2 >= len(names))

    def source_of(self, target: str) -> str:
        """Where the user should look for a target's value."""
        if target in self.constants:
            return f"constants.{target} of the map"
        if target in self.from_unpivots:
            return " to ".join(dict.fromkeys([self.unpivoted[0], self.unpivoted[-1]]))
        if target in self.joins:
            return self.joins[target]
        if headers := self.headers_of(MEASURE_VALUE if target in self.pivoted else target):
            return " or ".join(headers)
        return f"titles.{target} of the map" if target in self.titles else target

    def time_part(self, filled: Collection[str]) -> str:
        """The part that says most nearly when a row starts."""
        if START in filled:
            return START
        finest_first = reversed([part for part in time_parts(self.report) if part in PLACING_PARTS])
        return next((part for part in finest_first if part in filled), START)

    def in_file_terms(self, fault: Fault) -> Fault:
        """A fault that names one of the report's columns, naming the file's instead."""
        target = self.time_part(self.filled) if fault.column == START else fault.column
        return replace(fault, column=self.source_of(target))
