"""Multi-stage generators, which bid by configuration."""

from datetime import datetime, timedelta

from participants.bids.bid import RTM, Bid, Component
from participants.bids.facts import Award, Facts
from participants.bids.rules import curves
from participants.bids.rules.findings import Failure, Findings, not_checked

MAX_OTHERS = 6


def _offered(bid: Bid, hour: datetime) -> set[str]:
    return {configuration for each, configuration in bid.offers if each == hour}


def _skipped(bid: Bid, facts: Facts, hour: datetime) -> list[str]:
    low, high = max(bid.self_scheduled(hour), facts.unit.plant.pmin), bid.top_mw(hour)
    offered = _offered(bid, hour)
    return [
        name for name, stage in facts.unit.configurations.items() if name not in offered and low < stage.pmax < high
    ]


def skipped_configurations(bid: Bid, facts: Facts) -> Findings:
    """B55"""
    for hour in bid.hours if facts.unit.configurations else ():
        for name in _skipped(bid, facts, hour):
            pmax = facts.unit.stage(name).pmax
            yield from curves.cover("B55", bid, facts, hour, name, pmax, "since it lies below a configuration bid")


def reachable(bid: Bid, facts: Facts) -> Findings:
    """B56. Configurations that B55 generates count as bid, and the hour before is taken from the day-ahead schedule."""
    unit = facts.unit
    if unit.configurations and not unit.transitions:
        yield not_checked("B56", "no transitions are registered")
        return
    for hour in bid.hours if unit.configurations else ():
        usable = _offered(bid, hour) | set(_skipped(bid, facts, hour))
        running = {facts.award(each).configuration for each in (hour, hour - timedelta(hours=1))} - {""}
        scheduled = {part.configuration for part in bid.at(Component.SELF_SCHEDULE, hour)}
        reached = {name for name in usable if unit.stage(name).startable} | running | scheduled
        while more := {to for origin, to in unit.transitions if origin in reached and to in usable} - reached:
            reached |= more
        for name in sorted(_offered(bid, hour) - reached):
            yield Failure("B56", "it can neither start nor be reached through the others bid", hour, name)


def real_time_configurations(bid: Bid, facts: Facts) -> Findings:
    """B57"""
    hour = bid.interval_start
    if hour is None or not facts.unit.configurations:
        return
    award = facts.award(hour)
    awarded = {award.configuration, award.ruc_configuration} - {""}
    parts = [*bid.of(Component.ENERGY), *bid.of(Component.SELF_SCHEDULE)]
    others = {part.configuration for part in parts if not part.generated} - awarded
    if facts.awards is None:
        yield not_checked("B57", "no day-ahead results are released")
    if others and awarded and not awarded & _offered(bid, hour):
        yield Failure("B57", f"the awarded configuration {' or '.join(sorted(awarded))} must be bid", hour)
    if len(others) > MAX_OTHERS:
        yield Failure("B57", f"{len(others)} configurations are bid besides any awarded, and {MAX_OTHERS} may be", hour)


def one_self_scheduled(bid: Bid, facts: Facts) -> Findings:
    """B58"""
    for hour in bid.hours if facts.unit.configurations else ():
        provided = {part.configuration for part in bid.at(Component.SERVICE, hour) if part.self_provided}
        scheduled = {part.configuration for part in bid.at(Component.SELF_SCHEDULE, hour) if not part.generated}
        if len(provided | scheduled) > 1:
            names = " and ".join(sorted(provided | scheduled))
            yield Failure("B58", f"self-schedules and self-provision are in {names}, and may be in only one", hour)
        elif bid.market == RTM:
            for name in provided | scheduled:
                if complaint := _against_award(name, facts.award(hour), facts, is_provided=bool(provided)):
                    yield Failure("B58", complaint, hour, name)


def _against_award(name: str, award: Award, facts: Facts, *, is_provided: bool) -> str | None:
    if award.ruc_configuration and not award.configuration and name != award.ruc_configuration:
        return f"after its RUC start it may self-schedule only in {award.ruc_configuration}"
    if not any(award.services.values()) or name == award.configuration:
        return None
    if is_provided:
        return f"self-provision stays in the awarded configuration, {award.configuration}"
    certified = facts.unit.stage(name).certified
    if certified is not None and any(mw > certified.get(product, 0) for product, mw in award.services.items()):
        return "it cannot deliver the ancillary services awarded"
    return None
