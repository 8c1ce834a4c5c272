"""The row parameters that the API and the pages share."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import UTC, date, datetime, time
from typing import Any

from django.http import QueryDict

from publishing import calendar, gate
from publishing.access import audit
from publishing.declare import Column, Report, Type
from publishing.declare.query import FromTradeDate, Query
from publishing.declare.viewers import Viewer
from publishing.support.faults import BadParameter as BadParameter

MAX_CHOICES = 30
YEARS = range(1901, 8000)
DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}
LATEST = "latest"
DATE_WORDS = (*DAYS_FROM_TODAY, LATEST)
WINDOW = ("date", "start", "end")
# An unescaped + arrives as a space.
FROM_TRADE_DATE = re.compile(r"D(?P<days>[-+ ][0-9]{1,3})? +(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])")


def names(report: Report) -> list[str]:
    return [*(["start", "end", "date"] if report.time_columns else []), *report.key_names, "as_of"]


def parse_query(viewer: Viewer, report: Report, params: QueryDict, *, also: Collection[str] = ()) -> Query:
    """`also` names the caller's own parameters. An empty value, as a blank form field sends, means no filter."""
    gate.admit(viewer, report)
    refuse_unknown(params, [*names(report), *also])
    filters = parse_filters(viewer, report, params)
    query = Query(filters=filters, as_of=optional_instant(params, "as_of"))
    query = _with_versions(report, query, params)
    start, end = parse_window(params, lambda: gate.latest_date(viewer, report, query) or calendar.today())
    return replace(query, start=start, end=end)


def _with_versions(report: Report, query: Query, params: QueryDict) -> Query:
    versions, known_at = one_of(params, "versions", ["all"]), single(params, "known_at")
    if report.generate and (versions or known_at):
        message = f"{report.slug} is made on request, so it has no versions. Use as_of."
        raise BadParameter("versions" if versions else "known_at", message)
    return replace(query, versions=bool(versions), known_at=_known_at(report, known_at) if known_at else None)


def _known_at(report: Report, text: str) -> datetime | FromTradeDate:
    if found := FROM_TRADE_DATE.fullmatch(text):
        if report.finest_grain.is_listing:
            raise BadParameter("known_at", f"{report.slug} has no trade dates, so known_at must be an instant.")
        return FromTradeDate(int(found["days"] or 0), time(int(found["hour"]), int(found["minute"])))
    try:
        return parse_instant("known_at", text)
    except BadParameter:
        forms = "an instant with an offset, such as 2026-07-15T07:00Z, or a time from the trade date, such as D-1 10:00"
        raise BadParameter("known_at", f"known_at must be {forms}, not {text!r}.") from None


def parse_filters(
    viewer: Viewer, report: Report, params: QueryDict, *, require_known: bool = True
) -> dict[str, list[Any]]:
    filters = {key.name: values for key in report.key_columns if (values := _values(viewer, report, key, params))}
    gate.admit(viewer, report, filters)
    for key in report.text_keys:
        if key.name in filters:
            every_name = gate.every_name(key.name, filters[key.name])
            if require_known:
                _require_known(viewer, report, key, every_name)
            filters[key.name] = gate.flattened(every_name)
    return filters


def refuse_unknown(params: QueryDict, allowed: Collection[str]) -> None:
    for name in params:
        if name not in allowed:
            raise BadParameter(name, f"There is no parameter {name!r}. Use {', '.join(allowed)}.", allowed)
        if any("\x00" in value for value in params.getlist(name)):
            raise BadParameter(name, f"{name} has a null character.")


def single(params: QueryDict, name: str) -> str:
    values = {value.strip() for value in params.getlist(name)} - {""}
    if len(values) > 1:
        raise BadParameter(name, f"{name} is given more than once.")
    return values.pop() if values else ""


def one_of(params: QueryDict, name: str, choices: Collection[str]) -> str:
    value = single(params, name)
    if value and value not in choices:
        raise BadParameter(name, f"{name} cannot be {value!r} here. Choices: {', '.join(choices) or 'none'}.", choices)
    return value


def whole_number(params: QueryDict, name: str, default: int, least: int = 0, most: int = 2**62) -> int:
    text = single(params, name)
    if text and not (re.fullmatch(r"[0-9]{1,19}", text) and least <= int(text) <= most):
        raise BadParameter(name, f"{name} must be a whole number from {least} to {most}.")
    return int(text) if text else default


def parse_date(name: str, text: str) -> date:
    if text in DAYS_FROM_TODAY:
        return calendar.today() + DAYS_FROM_TODAY[text] * calendar.DAY
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and (day := date.fromisoformat(text)).year in YEARS:
            return day
    except ValueError:
        pass
    raise BadParameter(name, f"{name} must be a date such as 2026-07-15, not {text!r}.")


def parse_instant(name: str, text: str) -> datetime:
    try:
        # An unescaped + arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", text))
        if moment.tzinfo and moment.year in YEARS:
            return moment.astimezone(UTC)
    except ValueError:
        pass
    raise BadParameter(name, f"{name} must be an instant with an offset, such as 2026-07-15T07:00Z, not {text!r}.")


def optional_instant(params: QueryDict, name: str) -> datetime | None:
    text = single(params, name)
    return parse_instant(name, text) if text else None


def parse_window(params: QueryDict, latest: Callable[[], date]) -> tuple[datetime, datetime]:
    day, first, last = texts = [single(params, name) for name in WINDOW]
    if LATEST in texts:
        day, first, last = (latest().isoformat() if text == LATEST else text for text in texts)
    if day and (first or last):
        raise BadParameter("date", "Give date, or start and end, but not both.")
    if day:
        return calendar.day_bounds(parse_date("date", day))
    start = _bound("start", first)[0] if first else calendar.BEGINNING
    end = _bound("end", last)[1] if last else calendar.FOREVER
    if end < start or (end == start and len(last) <= len("yyyy-mm-dd")):
        raise BadParameter("end", "end is before start.")
    return start, end


def with_dates_spelt_out(params: QueryDict, query: Query) -> QueryDict:
    """Put in place of each word such as `today` the date that it stood for."""
    spelt = params.copy()
    for name in WINDOW:
        if single(params, name) in DATE_WORDS:
            spelt[name] = str(calendar.trade_date(query.end - calendar.HOUR if name == "end" else query.start))
    return spelt


def _bound(name: str, text: str) -> tuple[datetime, datetime]:
    if len(text) <= len("yyyy-mm-dd"):
        return calendar.day_bounds(parse_date(name, text))
    return (parse_instant(name, text),) * 2


def _values(viewer: Viewer, report: Report, key: Column, params: QueryDict) -> list[Any]:
    texts: list[str] = []
    for given in filter(None, params.getlist(key.name)):
        parts = [part.strip() for part in given.split(",") if part.strip()]
        # A name may itself hold a comma, or end in a space.
        is_one_name = parts != [given] and key.type is Type.TEXT and not gate.unknown(viewer, report, key.name, [given])
        if not (parts or is_one_name):
            raise BadParameter(key.name, f"{key.name} names nothing.")
        texts += [given] if is_one_name else parts
    if key.type is Type.INSTANT:
        return [parse_instant(key.name, text) for text in texts]
    if key.type is Type.DATE:
        return [parse_date(key.name, text) for text in texts]
    if key.type is Type.INTEGER:
        if not all(re.fullmatch(r"-?[0-9]{1,18}", text) for text in texts):
            raise BadParameter(key.name, f"{key.name} must be whole numbers.")
        return [int(text) for text in texts]
    synonyms = report.market_synonyms if key.name == "market" else {}
    return list(dict.fromkeys(synonyms.get(text, text) for text in texts))


def _require_known(viewer: Viewer, report: Report, key: Column, every_name: dict[str, list[str]]) -> None:
    """A value is known if the report has rows under any of its names."""
    absent = set(_unknown_values(viewer, report, key, gate.flattened(every_name)))
    unknown = [value for value, names in every_name.items() if absent.issuperset(names)]
    if not unknown:
        return
    choices = list(key.choices)
    if not choices:
        published = gate.choices(viewer, report)[key.name]
        choices = published.unique().sort().to_list()
    # With nothing published there is nothing to misspell, and the empty answer says so.
    if not choices:
        return
    if not report.is_public:
        audit.refusal(viewer, report, f"an unknown {key.name}")
    shown = _nearest(unknown[0], choices)
    among = "Choices" if len(shown) == len(choices) else f"The nearest of {len(choices):,} choices"
    raise BadParameter(key.name, f"{unknown[0]!r} is not a known {key.name}. {among}: {', '.join(shown)}.", shown)


def _unknown_values(viewer: Viewer, report: Report, key: Column, values: list[str]) -> list[str]:
    if key.choices:
        return [value for value in values if value not in key.choices]
    if report.generate:
        return []
    # A viewer's own codes are known even before anything is published for them.
    own_codes: set[str] = set()
    for audience in report.audiences:
        if audience.column == key.name:
            own_codes.update(viewer.entities(audience.kind))
    others = [value for value in values if value not in own_codes]
    return gate.unknown(viewer, report, key.name, others)


def _nearest(value: str, choices: list[str]) -> list[str]:
    if len(choices) <= MAX_CHOICES:
        return choices
    pieces = {value.upper()[n : n + 3] for n in range(min(len(value), 40))}
    return sorted(choices, key=lambda choice: -sum(piece in choice.upper() for piece in pieces))[:MAX_CHOICES]
