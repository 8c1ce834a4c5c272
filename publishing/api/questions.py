"""The parameters of a question, which the row routes, the changes and the pages share."""

import math
import re
from collections.abc import Collection, Sequence

from django.http import QueryDict

from publishing import calendar
from publishing.api import params
from publishing.api.params import BadParameter
from publishing.declare import Column, Grain, Report, Type
from publishing.declare.query import Query
from publishing.reads import changes, resample
from publishing.reads.questions import MAX_SORTED, OPERATORS, Comparison, Order, Question

PARAMETERS = ("columns", "hour_ending", "resample", "aggregate", "sort", "limit", "tz", "versions", "known_at")
ON_CHANGES = ("columns", "hour_ending", "tz")
ZONES = ("market", "local", "utc", "UTC")
"""`local` is what the pages call the market's."""
COMPARISON = re.compile(r"(?P<column>\w+?)__(?P<operator>\w+)")
NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+ ]?[0-9]{1,3})?")
HOURS = re.compile(r"([0-9]{1,2})(?:-([0-9]{1,2}))?")


def names(given: QueryDict, allowed: Collection[str] = PARAMETERS) -> list[str]:
    """What to let through as known. Anything that looks like a comparison is judged as one."""
    return [*allowed, *filter(COMPARISON.fullmatch, given)]


def parse(report: Report, query: Query, given: QueryDict, *, zone: str = "utc") -> Question:
    """`limit` counts here only beside `sort`."""
    period = _period(report, query, given)
    aggregate = params.one_of(given, "aggregate", resample.AGGREGATES)
    if aggregate and not period:
        raise BadParameter("aggregate", "aggregate goes with resample. For the whole range, add resample=all.")
    if period and query.versions:
        raise BadParameter("resample", "Versions cannot be resampled. To resample one issue, use known_at.")
    shape = Question(period=period, has_versions=query.versions).shape(report)
    filled = [column for column in shape.columns if not (period and _is_lost_in(period, report, column))]
    sort = orders(given, [column.name for column in filled])
    return Question(
        hours=hours(report, given),
        period=period,
        has_versions=query.versions,
        aggregate=aggregate,
        comparisons=comparisons(given, filled),
        sort=sort,
        limit=params.whole_number(given, "limit", 0, 1, MAX_SORTED) or None if sort else None,
        columns=listed(given, "columns", shape.schema.names()),
        in_market_time=is_in_market_time(given, zone),
    )


def parse_for_changes(report: Report, given: QueryDict, *, zone: str = "utc") -> Question:
    """In `columns`, a measure's name stands for its value before and its value after."""
    layout = changes.layout(report)
    sides = {name: [f"{name}_before", f"{name}_after"] for name in report.schema if f"{name}_after" in layout.schema}
    asked = listed(given, "columns", [*layout.schema, *sides])
    own = [column for column in layout.columns if column.name not in report.schema]
    return Question(
        hours=hours(report, given),
        comparisons=comparisons(given, [*report.columns, *own]),
        columns=tuple(dict.fromkeys(column for name in asked for column in sides.get(name, [name]))),
        in_market_time=is_in_market_time(given, zone),
    )


def is_in_market_time(given: QueryDict, default: str = "utc") -> bool:
    return (params.one_of(given, "tz", ZONES) or default).lower() != "utc"


def _period(report: Report, query: Query, given: QueryDict) -> str:
    if not params.single(given, "resample"):
        return ""
    period, choices = params.one_of(given, "resample", resample.choices(report)), resample.choices(report, query)
    if period not in choices:
        lengths = " and ".join(sorted(grain.value for grain in resample.grains_in(report, query)))
        advice = f"Choose a market or dates with shorter ones, or one of {', '.join(choices)}."
        raise BadParameter("resample", f"Intervals of {lengths} do not fit into {period}. {advice}", choices)
    return period


def _is_lost_in(period: str, report: Report, column: Column) -> bool:
    """Whether resampling leaves a column empty."""
    grain = resample.LENGTHS[period]
    if column.name == "hour_ending":
        return not (grain and grain.seconds)
    return column in report.measures and column.type is not Type.NUMBER


def has_hours(report: Report) -> bool:
    return report.grain is Grain.EVENT or any(grain.seconds for grain in report.grains)


def hours(report: Report, given: QueryDict) -> tuple[int, ...]:
    found: set[int] = set()
    for part in _parts(given, "hour_ending"):
        if not has_hours(report):
            raise BadParameter(
                "hour_ending", f"The rows of {report.slug} are not by the hour, so it has no hour_ending."
            )
        match = HOURS.fullmatch(part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= calendar.REPEATED_HOUR:
            raise BadParameter(
                "hour_ending", f"hour_ending is hours from 1 to 25, such as 18,19 or 7-22, not {part!r}."
            )
        found.update(range(first, last + 1))
    return tuple(sorted(found))


def comparable(columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns if column.type in (Type.NUMBER, Type.INTEGER)]


def comparisons(given: QueryDict, columns: Sequence[Column]) -> tuple[Comparison, ...]:
    found, numbers = [], comparable(columns)
    for match in filter(None, map(COMPARISON.fullmatch, given)):
        name, column, operator = match[0], match["column"], match["operator"]
        if operator not in OPERATORS:
            raise BadParameter(
                name, f"There is no parameter {name!r}. A comparison ends in __gt, __gte, __lt or __lte."
            )
        if column not in numbers:
            choices = [f"{each}__{operator}" for each in numbers]
            message = f"There is no parameter {name!r}. The numbers here are {', '.join(numbers)}."
            raise BadParameter(name, message, choices)
        if text := params.single(given, name):
            # An unescaped + arrives as a space.
            value = float(text.replace(" ", "+")) if NUMBER.fullmatch(text) else math.nan
            if not math.isfinite(value):
                raise BadParameter(name, f"{name} must be a number such as 100 or -0.5, not {text!r}.")
            found.append(Comparison(column, operator, value))
    return tuple(found)


def orders(given: QueryDict, columns: Sequence[str]) -> tuple[Order, ...]:
    parts = listed(given, "sort", [*columns, *(f"-{name}" for name in columns)])
    found = tuple(Order(part.removeprefix("-"), part.startswith("-")) for part in parts)
    if len({order.column for order in found}) < len(found):
        raise BadParameter("sort", "sort names a column twice.")
    return found


def listed(given: QueryDict, name: str, choices: Sequence[str]) -> tuple[str, ...]:
    parts = _parts(given, name)
    for place, part in enumerate(parts):
        if part not in choices:
            raise BadParameter(name, f"{name} cannot be {part!r} here. Choices: {', '.join(choices)}.", choices)
        if part in parts[:place]:
            raise BadParameter(name, f"{name} names {part} twice.")
    return tuple(parts)


def _parts(given: QueryDict, name: str) -> list[str]:
    return [part.strip() for text in given.getlist(name) if text.strip() for part in text.split(",")]
