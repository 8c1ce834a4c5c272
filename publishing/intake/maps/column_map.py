"""What a column map says. Headers are kept as the map spells them, and matched in snake case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

from publishing.declare import Report
from publishing.intake.grids import snake
from publishing.intake.native import DATE, END, HOUR, INTERVAL, START
from publishing.support.faults import Fault

HOUR_BEGINNING, TIME_BEGINNING, TIME_ENDING = "hour_beginning", "time_beginning", "time_ending"
INTERVAL_OF_DAY, REPEATED = "interval_of_day", "repeated_hour"
TIME_PARTS = (START, END, DATE, HOUR, HOUR_BEGINNING, INTERVAL, TIME_BEGINNING, TIME_ENDING, INTERVAL_OF_DAY, REPEATED)
AUTUMN_NUMBERINGS = ("hour-25", "straight", "flag")
SPRING_NUMBERINGS = ("skip", "straight")

# Where a pivot's two columns wait until their values are shared out among the measures.
MEASURE_NAME, MEASURE_VALUE = "_measure", "_value"


def time_parts(report: Report) -> list[str]:
    """The columns that can place a row in time. A key or measure of the same name comes first."""
    if not report.time_columns:
        return []
    return [name for name in TIME_PARTS if name not in (*report.key_names, *report.measure_names)]


def targets(report: Report) -> list[str]:
    """Everything that a map can fill."""
    return [*time_parts(report), *report.key_names, *report.measure_names]


@dataclass(frozen=True)
class TimeRules:
    zone: tzinfo | None = None
    autumn: str = ""
    spring: str = ""
    day_first: bool | None = None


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

    @cached_property
    def unpivoted(self) -> list[str]:
        return [header for unpivot in self.unpivots for header in unpivot.columns]

    @cached_property
    def pivoted(self) -> list[str]:
        return [measure for measure in dict.fromkeys(self.pivot.values()) if measure]

    @cached_property
    def headers(self) -> set[str]:
        """Every header that the map mentions, in snake case."""
        return {snake(header) for header in (*self.columns.values(), *self.unpivoted, *self.ignore)}

    @cached_property
    def from_unpivots(self) -> set[str]:
        """The targets that are filled from the unpivoted columns."""
        filled = {name for unpivot in self.unpivots for name in (unpivot.headers_to, unpivot.values_to)}
        return filled | set(self.pivoted) if MEASURE_VALUE in filled else filled

    @cached_property
    def filled(self) -> set[str]:
        return {*self.columns, *self.constants, *self.from_unpivots, *self.pivoted}

    def knows_header(self, names: Sequence[str]) -> bool:
        known = set(names) & {*self.headers, *targets(self.report)}
        needed = 2 if len(self.headers) > 1 or len(names) > 1 else 1
        return len(known) >= needed and (len(known) > 2 or len(known) * 2 >= len(names))

    def source_of(self, target: str) -> str:
        """Where the user should look for a target's value."""
        if target in self.constants:
            return f"constants.{target} of the map"
        if target in self.from_unpivots:
            return " to ".join(dict.fromkeys([self.unpivoted[0], self.unpivoted[-1]]))
        return self.columns.get(MEASURE_VALUE if target in self.pivoted else target, target)

    def in_file_terms(self, fault: Fault) -> Fault:
        """A fault that names one of the report's columns, naming the file's instead."""
        target = fault.column
        if target == START and START not in self.filled:
            finest_first = reversed([part for part in time_parts(self.report) if part != REPEATED])
            target = next((part for part in finest_first if part in self.filled), START)
        return replace(fault, column=self.source_of(target))
