"""The floor and the caps on energy prices. No message quotes an import price or another's bid."""

from collections.abc import Callable
from datetime import datetime

from participants.bids.bid import DAM, RTM, Bid, Component, Curve, Part, highest_price, value_above
from participants.bids.facts import Facts, Kind
from participants.bids.rules.findings import Finding, Findings, Note, alter, dollars, fail, not_checked

RDRR_LEAST_SHARE = 0.95


def hourly_curves(bid: Bid) -> list[tuple[datetime, Part]]:
    return [(part.interval_start, part) for part in bid.of(Component.ENERGY) if part.interval_start]


def _above_soft_cap(bid: Bid, facts: Facts) -> list[tuple[datetime, Part]]:
    return [(hour, part) for hour, part in hourly_curves(bid) if highest_price(part.curve) > facts.limits.soft_cap]


def _lowest_price(curve: Curve) -> float:
    return min(curve[0][1], curve[-1][1])


def is_cost_verified(facts: Facts) -> bool:
    """Whether its prices are cut to its own default bid."""
    is_specific_import = facts.kind is Kind.IMPORT and facts.unit.resource_specific
    return is_specific_import or facts.kind in (Kind.GENERATOR, Kind.PDR, Kind.PARTICIPATING_LOAD)


def _is_ra_import(facts: Facts, hour: datetime) -> bool:
    return facts.kind is Kind.IMPORT and not facts.unit.resource_specific and facts.ra(hour) > 0


def bounds(bid: Bid, facts: Facts) -> Findings:
    """B10, B11"""
    floor, cap = facts.limits.floor, facts.limits.hard_cap
    for part in bid.of(Component.ENERGY):
        prices = [price for _, price in part.curve]
        if min(prices) < floor:
            yield fail("B10", part, f"{dollars(min(prices))} is below the floor of {dollars(floor)}")
        if max(prices) > cap:
            yield fail("B11", part, f"{dollars(max(prices))} is above the hard cap of {dollars(cap)}")


def hourly_cap(bid: Bid, facts: Facts) -> Findings:
    """B14, B15, B18"""
    if is_cost_verified(facts) or facts.kind is Kind.STORAGE or (facts.kind is Kind.RDRR and bid.market == RTM):
        return
    for hour, part in _above_soft_cap(bid, facts):
        if not facts.caps.is_raised(bid.market, hour):
            yield _over_the_cap("B14" if _is_ra_import(facts, hour) else "B15", hour, part, facts)


def _over_the_cap(rule: str, hour: datetime, part: Part, facts: Facts) -> Finding:
    price, cap = dollars(highest_price(part.curve)), dollars(facts.limits.soft_cap)
    if facts.sent_under and facts.sent_under.get(hour, 0) > facts.limits.soft_cap:
        return fail("B18", part, f"the cap has fallen back to {cap}, so the bid of {price} must be sent again")
    return fail(rule, part, f"{price} is above the hour's cap of {cap}")


def reliability_demand_response(bid: Bid, facts: Facts) -> Findings:
    """B17, B18. One that was sent before the cap was raised stands, and is doubled at the close."""
    for hour, part in hourly_curves(bid) if facts.kind is Kind.RDRR and bid.market == RTM else ():
        cap = facts.caps.cap(RTM, hour)
        least = RDRR_LEAST_SHARE * min(cap, (facts.sent_under or {}).get(hour, cap))
        if highest_price(part.curve) > cap:
            yield _over_the_cap("B17", hour, part, facts)
        elif (lowest := _lowest_price(part.curve)) < least:
            yield fail("B17", part, f"{dollars(lowest)} is below {dollars(least)}, which is 95% of the hour's cap")


def net_benefits(bid: Bid, facts: Facts) -> Findings:
    """B19"""
    applies = facts.kind is Kind.PDR or (facts.kind is Kind.RDRR and bid.market == DAM)
    for hour, part in hourly_curves(bid) if applies else ():
        threshold = (facts.net_benefits or {}).get(hour)
        if threshold is None:
            yield not_checked("B19", "no net benefits threshold is loaded")
        elif (lowest := _lowest_price(part.curve)) < threshold:
            yield fail("B19", part, f"{dollars(lowest)} is below the net benefits threshold of {dollars(threshold)}")


def suspended_rates(bid: Bid, facts: Facts) -> Findings:
    """B21"""
    for part in bid.parts if facts.unit.rates_suspended else ():
        prices = [price for _, price in part.curve] if part.component is Component.ENERGY else [part.price]
        if not part.generated and (price := next(filter(None, prices), None)):
            yield fail(
                "B21",
                part,
                f"market-based rates are suspended, so {part.component} is {dollars(0)}, not {dollars(price)}",
            )


def _cut(rule: str, part: Part, limit_at: Callable[[float], float], why: str) -> Findings:
    """Each segment is held to the limit just above its start. The curve keeps its order."""
    prices = [min(price, limit_at(mw)) for mw, price in part.curve[:-1]]
    is_falling = part.curve[0][1] > part.curve[-1][1]
    prices = [min(prices[: n + 1] if is_falling else prices[n:]) for n in range(len(prices))]
    curve = tuple(zip((mw for mw, _ in part.curve), [*prices, prices[-1]], strict=True))
    if curve != part.curve:
        cuts = dict.fromkeys((was, now) for (_, was), (_, now) in zip(part.curve, curve, strict=True) if was != now)
        listed = ", ".join(f"{dollars(was)} was cut to {dollars(now)}" for was, now in cuts)
        yield alter(rule, part, f"{listed}, {why}", curve=curve)


def _limit_with(curves: list[Curve], least: float) -> Callable[[float], float]:
    return lambda mw: max([least, *(value_above(curve, mw) for curve in curves)])


def _default_bids(facts: Facts, hour: datetime, part: Part) -> list[Curve]:
    key = (hour, part.configuration)
    return [curve for curve in (facts.levels.energy.get(key), facts.levels.revised_energy.get(key)) if curve]


def generator_cap(bid: Bid, facts: Facts) -> Findings:
    """B12"""
    for hour, part in _above_soft_cap(bid, facts) if is_cost_verified(facts) else ():
        curves = _default_bids(facts, hour, part)
        why = "the higher of the soft cap and the default energy bid" if curves else "as it has no default energy bid"
        yield from _cut("B12", part, _limit_with(curves, facts.limits.soft_cap), why)


def ra_import_cap(bid: Bid, facts: Facts) -> Findings:
    """B14"""
    for hour, part in _above_soft_cap(bid, facts):
        if _is_ra_import(facts, hour):
            limit = max(facts.limits.soft_cap, facts.caps.trigger(bid.market, hour))
            yield from _cut("B14", part, _limit_with([], limit), "the hour's limit for resource adequacy imports")
        elif facts.kind is Kind.IMPORT and facts.ra_mw is None:
            yield not_checked("B14", "no resource adequacy capacity is loaded")


def storage_cap(bid: Bid, facts: Facts) -> Findings:
    """B16"""
    for hour, part in _above_soft_cap(bid, facts) if facts.kind is Kind.STORAGE else ():
        curves = [] if facts.levels.is_storage_option else _default_bids(facts, hour, part)
        limit_at = _limit_with(curves, facts.caps.storage_limit(bid.market, hour))
        yield from _cut("B16", part, limit_at, "the hour's limit for storage")


def raised_hours(bid: Bid, facts: Facts) -> Findings:
    """B13"""
    caps = facts.caps
    for hour in bid.hours if caps.import_prices or caps.verified or caps.declared else ():
        if caps.is_raised(bid.market, hour):
            yield Note("B13", f"the cap is raised to {dollars(facts.limits.hard_cap)}", hour)
    if not caps.import_prices and _above_soft_cap(bid, facts):
        yield not_checked("B13", "no maximum import bid prices are loaded")


def verified_prices(bid: Bid, facts: Facts) -> dict[datetime, float]:
    """B12, B16: the prices of a validated bid that its own costs bear out, and so raise the cap."""
    found: dict[datetime, float] = {}
    for hour, part in _above_soft_cap(bid, facts):
        price = highest_price(part.curve)
        if facts.kind is Kind.STORAGE and not facts.levels.is_storage_option:
            own_limit = _limit_with(_default_bids(facts, hour, part), facts.limits.soft_cap)
            price = max(min(price, own_limit(mw)) for mw, price in part.curve[:-1])
        elif not is_cost_verified(facts):
            continue
        if price > facts.limits.soft_cap:
            found[hour] = max(price, found.get(hour, 0))
    return found


def follows_the_cap(bid: Bid, facts: Facts) -> bool:
    """Whether a change of caps or default bids can change what stands of a bid as sent."""
    return facts.kind is Kind.RDRR or bool(_above_soft_cap(bid, facts))
