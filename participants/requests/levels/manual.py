"""A manual request: a fuel price and its evidence, for an operator to decide."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone

from participants.core.messages import Message
from participants.core.senders import Sender
from participants.requests import deadlines, records, shapes
from participants.requests.levels import common
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import OPEN, Kind, Status
from publishing import calendar
from publishing.market import amount, money
from reference_levels.bids.case import Case
from reference_levels.calculations import fuel
from reference_levels.calculations.working import ZERO, BadInput
from reference_levels.revised import Levels, pricing
from reference_levels.revised.levels import as_tables
from reference_levels.snapshot import decimal

DAYS_AHEAD = 7
HYDRO_FLOOR = "follows only the hub's same-day or verified price, so this request will not move it."


def judge(sender: Sender, document: Mapping[str, Any], now: datetime, *, has_evidence: bool) -> ChangeRequest:
    """Raises `Rejected`."""
    asked = shapes.read(shapes.ManualChange, document, "R15")
    market, day, price = asked["market"], asked["trade_date"], asked["fuel_price"]
    cutoff = deadlines.manual_cutoff(market, day)
    if now > cutoff:
        raise reject("R13", f"Manual {market} requests for {day} closed at {calendar.iso(cutoff)}.")
    if day > calendar.trade_date(now) + DAYS_AHEAD * calendar.DAY:
        raise reject("R13", f"A request can be made up to {DAYS_AHEAD} days ahead.")
    if not has_evidence:
        raise reject("R15", "Attach a quote, an invoice or other evidence of the price.")
    volumes = {entry["resource"]: entry.get("mmbtu") for entry in asked["resources"]}
    if len(volumes) < len(asked["resources"]):
        raise reject("R15", "A resource is listed twice.")

    request = records.new(Kind.MANUAL, Status.SUBMITTED, sender.sc, now, market=market, trade_date=day)
    request.resources, request.explanation = list(volumes), asked["explanation"]
    request.due = deadlines.close_of(market, calendar.starts(day)[-1])
    gas_volumes = {}
    for case in cases(request):
        name = case.resource["resource"]
        with common.calculating("R16", name):
            _check_price(case, price, asked["gas_hub"])
            levels_at(case, price)
            if common.has_hydro_option(case):
                records.tell(request, [Message("R17", f"The gas floor of {name} {HYDRO_FLOOR}")])
            elif case.burns_gas:
                gas_volumes[name] = volumes[name] or ZERO
    if unmeasured := [name for name, volume in gas_volumes.items() if not volume]:
        raise reject("R15", f"Give the MMBtu that {unmeasured[0]} expects to buy.")
    _check_quotes(asked.get("quotes", []), price, sum(gas_volumes.values(), ZERO))
    request.asked = {
        "fuel_price": float(price),
        "gas_hub": asked["gas_hub"],
        "mmbtu": {name: float(volume) for name, volume in gas_volumes.items()},
        "quotes": [[float(number) for number in quote] for quote in asked.get("quotes", [])],
    }
    _refuse_repeat(request)
    return request


def _refuse_repeat(request: ChangeRequest) -> None:
    """Only the latest request for these resources counts, since an SC may go back to an earlier price."""
    live = ChangeRequest.objects.filter(kind=Kind.MANUAL, status__in=[*OPEN, Status.APPROVED], sc=request.sc)
    alike = live.filter(market=request.market, trade_date=request.trade_date, resources__overlap=request.resources)
    last = alike.order_by("pk").last()
    if last is None or set(last.resources) != set(request.resources):
        return
    if any(last.asked[name] != request.asked[name] for name in ("fuel_price", "gas_hub", "mmbtu")):
        return
    if last.status != Status.APPROVED:
        raise records.repeat_of(last, "R15")
    # Its levels are worked out afresh, which may be wanted after a change of the Master File.
    records.tell(request, [Message("R15", f"Request {last} asked for the same, and was approved.")])


def cases(request: ChangeRequest) -> list[Case]:
    if request.trade_date is None:
        raise ValueError(f"{request} has no trade date.")
    snapshot = pricing.snapshot_of(request.trade_date)
    found = [common.own_case(snapshot, request.sc, name, request.market, "R15") for name in request.resources]
    for case in found:
        common.refuse_ineligible(case)
    return found


def _check_price(case: Case, price: Decimal, hub: str) -> None:
    name, constants = case.resource["resource"], case.constants
    rise = f"{constants.least_fuel_rise:.0%}"
    if not case.burns_gas and not common.has_hydro_option(case):
        if hub:
            raise reject("R15", f"{name} does not burn gas, so it needs a request of its own, with no gas_hub.")
        cost = pricing.registered_fuel_cost(case)
        if not fuel.is_well_above(price, cost, constants):
            raise reject("R14", f"The price must be {rise} over the {money(cost)}/MWh that {name} has registered.")
        return
    gas = pricing.gas_of(case)
    if not hub or (gas.hub and hub != gas.hub):
        raise reject("R15", f"gas_hub must be the hub that {name} buys at{f', {gas.hub}' if gas.hub else ''}.")
    if not fuel.justifies_gas_request(price, gas.index, constants):
        # The index is a vendor's, so the message does not give it.
        raise reject(
            "R14", f"The price must be over the hub's index by {rise}, and by {money(constants.least_gas_rise)}."
        )


def _check_quotes(quotes: Sequence[Sequence[Decimal]], price: Decimal, needed: Decimal) -> None:
    if not quotes:
        return
    try:
        dearest = fuel.marginal_price([fuel.Purchase(quote[0], quote[1]) for quote in quotes], needed)
    except BadInput as error:
        raise reject("R15", f"The price is not supported: {error}.") from None
    if price > dearest:
        raise reject("R15", f"The dearest quote needed for {needed} MMBtu is {amount(str(dearest))}.")


def levels_at(case: Case, price: Decimal) -> Levels:
    """What a fuel price revises: everything for gas, the energy bid for other fuels, and nothing for hydro."""
    if common.has_hydro_option(case):
        return {}
    at_cost = pricing.at_cost(case, price)
    levels = pricing.energy_levels(at_cost)
    return levels | pricing.commitment_levels(at_cost) if case.burns_gas else levels


def work_out(request: ChangeRequest) -> dict[str, Levels]:
    """Each resource's levels at the price asked. They are noted on the request, which is not saved."""
    found = {}
    request.levels, request.working = [], []
    for case in cases(request):
        name = case.resource["resource"]
        with common.calculating("R16", name):
            found[name] = levels_at(case, decimal(request.asked["fuel_price"]))
        request.levels += common.level_rows(name, found[name])
        request.working += common.working_rows(case)
    return found


def approve(request: ChangeRequest, operator: str) -> None:
    day, now = request.trade_date, timezone.now()
    hours = deadlines.open_hours(request.market, day, now) if day else []
    if not hours:
        raise reject("R16", "The market has closed.")
    waiting = ChangeRequest.objects.filter(kind=Kind.MANUAL, status__in=[Status.SUBMITTED, Status.AWAITING_SC])
    alike = waiting.filter(sc=request.sc, market=request.market, trade_date=day, resources__overlap=request.resources)
    if earlier := alike.filter(pk__lt=request.pk).first():
        raise reject("R16", f"Decide {earlier} first. It came earlier, for the same resource.")
    tables = []
    for name, levels in work_out(request).items():
        keys = {"market": request.market, "sc": request.sc, "resource": name, "request": request.code}
        tables += as_tables(dict.fromkeys(hours, levels), keys)
    records.tell(request, common.publish(tables, operator, f"Request {request.code}"))
    request.asked |= {"interval_start": calendar.iso(hours[0]), "interval_end": calendar.iso(hours[-1] + calendar.HOUR)}
