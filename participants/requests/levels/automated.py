"""An automated request: accepted or capped at once, against the reasonableness threshold."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from participants.core.messages import Message, Rejected
from participants.core.senders import Sender
from participants.requests import deadlines, records, shapes
from participants.requests.levels import audits, common, rules
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import Kind, Status
from publishing import calendar
from publishing.support.faults import Refused
from reference_levels import revised
from reference_levels.bids.case import Case
from reference_levels.calculations.working import ONE
from reference_levels.revised import Level, LevelKey, Levels, pricing
from reference_levels.revised.levels import ENERGY, MIN_LOAD, START_UP, Hourly, as_tables


def judge(sender: Sender, document: Mapping[str, Any], now: datetime, *, dry_run: bool) -> ChangeRequest:
    """Publishes the revised levels. Raises `Rejected`."""
    asked = shapes.read(shapes.AutomatedChange, document, "R1")
    if faults := list(rules.shape_faults(asked)):
        raise Rejected(*faults)
    market, resource = asked["market"], asked["resource"]
    day, hours = _period(asked, now)
    audits.refuse_barred(sender.sc, day)
    case = common.own_case(pricing.snapshot_of(day), sender.sc, resource, market, "R1")
    common.refuse_ineligible(case)

    wanted = rules.asked_levels(asked)
    open_hours = deadlines.open_hours(market, day, now)
    periods = {key: open_hours if _is_daily(key, market) else hours for key in wanted}
    defaults = revised.defaults(sender.sc, resource, market, day)
    with common.calculating("R5", resource):
        for key, level in wanted.items():
            _check(case, key, level, [defaults[hour] for hour in periods[key]])
        given = {key: rules.capped(level, limits) for key, level, limits in _with_thresholds(case, wanted)}
        hourly: Hourly = {hour: {key: given[key] for key in given if hour in periods[key]} for hour in open_hours}
        moves = _transitions(case, asked["configuration"], given, open_hours[0])

    status = Status.ACCEPTED if given == wanted else Status.CAPPED
    request = records.new(Kind.AUTOMATED, status, sender.sc, now, resources=[resource], market=market, trade_date=day)
    request.explanation = asked["explanation"]
    request.asked = {"interval_start": calendar.iso(hours[0]), "interval_end": calendar.iso(hours[-1] + calendar.HOUR)}
    request.levels = common.level_rows(resource, given | moves, wanted)
    request.working = common.working_rows(case)
    for key, level in wanted.items():
        default = defaults[periods[key][0]][key]
        records.tell(request, list(rules.remarks(key, level, given[key], default, _hard_cap(case, key))))
    if first := common.twins_of(request).first():
        records.tell(request, [Message("R1", f"Request {first} asked for the same, and was given the same.")])
    if not dry_run:
        _publish(request, {hour: levels | moves for hour, levels in hourly.items()}, sender.name)
    return request


def _period(asked: Mapping[str, Any], now: datetime) -> tuple[date, list[datetime]]:
    market, start, end = asked["market"], asked.get("interval_start"), asked.get("interval_end")
    if start is None:
        if end or "trade_date" not in asked:
            raise reject("R1", "Give a trade_date, or an interval_start.")
        day = asked["trade_date"]
        hours = deadlines.open_hours(market, day, now) or calendar.starts(day)[-1:]
    else:
        day, end = calendar.trade_date(start), end or start + calendar.HOUR
        edges = [*calendar.starts(day), calendar.day_bounds(day)[1]]
        if start >= end or start not in edges or end not in edges or asked.get("trade_date", day) != day:
            raise reject("R1", "The period must start before it ends, and be whole hours of one trade date.")
        hours = [hour for hour in edges if start <= hour < end]
    close = deadlines.close_of(market, hours[0])
    if now > close:
        raise reject("R1", f"{market} closed for {calendar.iso(hours[0])} at {calendar.iso(close)}.")
    return day, hours


def _is_daily(key: LevelKey, market: str) -> bool:
    return key.kind == START_UP or (key.kind == MIN_LOAD and market == "DAM")


def _check(case: Case, key: LevelKey, level: Level, defaults: list[Levels]) -> None:
    if key.configuration not in case.configurations:
        names = ", ".join(filter(None, case.configurations))
        raise reject("R1", f"The configuration must be one of {names}." if names else "It has no configurations.")
    if key.kind == ENERGY and common.has_hydro_option(case):
        raise reject("R2", "A default energy bid under the hydro option cannot be revised this way.")
    if pricing.is_registered(case, key):
        raise reject("R2", f"The {rules.NAMES[key.kind]} is a registered cost. Only a proxy cost can be revised.")
    for levels in defaults:
        if key not in levels:
            raise reject("R3", f"No {rules.NAMES[key.kind]} is published for {case.snapshot.day} to revise.")
        if fault := rules.misfit(key, level, levels[key]):
            raise Rejected(fault)


def _with_thresholds(case: Case, wanted: Levels) -> list[tuple[LevelKey, Level, list[Level]]]:
    """An approved manual request sets the threshold, unless the hub's index has since been raised past it."""
    day, resource = case.snapshot.day, case.resource["resource"]
    approved: Levels = {}
    for request in common.approved_manuals(case.market, day):
        if request.sc == case.resource["sc"]:
            approved |= common.levels_in(request, resource)
    index = None
    if case.burns_gas:
        gas = pricing.gas_of(case)
        index = pricing.updated_index(case, gas, common.verified_at(gas.hub, day))

    at_threshold = pricing.at_threshold(case, index)
    calculated: Levels = {}
    if any(key.kind == ENERGY for key in wanted):
        calculated |= pricing.energy_levels(at_threshold)
    if any(key.kind != ENERGY for key in wanted):
        calculated |= pricing.commitment_levels(at_threshold)

    found = []
    for key, level in wanted.items():
        limits = [approved[key]] if key in approved else []
        if key in calculated and (index is not None or not limits):
            limits.append(calculated[key])
        if not limits:
            raise reject("R5", f"The Master File has nothing to work out a threshold for the {rules.NAMES[key.kind]}.")
        found.append((key, level, limits))
    return found


def _transitions(case: Case, configuration: str, given: Levels, hour: datetime) -> Levels:
    if not configuration or LevelKey(START_UP, configuration) not in given or case.resource["rates_suspended"]:
        return {}
    in_force = revised.in_force(case.resource["sc"], case.resource["resource"], case.market, case.snapshot.day)
    pmax = {name: row.number("pmax") for name, row in case.configurations.items()}
    return rules.transitions(in_force[hour] | given, configuration, pmax)


def _hard_cap(case: Case, key: LevelKey) -> Decimal | None:
    if key.kind == MIN_LOAD:
        return case.constants.hard_cap * max(case.configurations[key.configuration].or_zero("pmin"), ONE)
    return case.constants.hard_cap if key.kind == ENERGY else None


def _publish(request: ChangeRequest, hourly: Hourly, submitter: str) -> None:
    keys = {"market": request.market, "sc": request.sc, "resource": request.resources[0], "request": request.code}
    try:
        messages: list[Message] = common.publish(as_tables(hourly, keys), submitter, f"Request {request.code}")
    except Refused as refusal:
        raise records.unpublishable("R10", refusal) from None
    records.tell(request, messages)
