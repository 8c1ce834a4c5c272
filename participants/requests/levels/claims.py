"""An after-market claim: the record of what was asked, what was allowed, and what the fuel really cost."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from participants.core.senders import Sender
from participants.requests import deadlines, records, shapes
from participants.requests.levels import common, manual, rules
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import Kind, Status
from publishing import calendar
from reference_levels.bids.case import Case
from reference_levels.calculations import fuel
from reference_levels.calculations.working import Source
from reference_levels.revised import Levels, pricing
from reference_levels.snapshot import decimal

CLAIMABLE = {(Kind.AUTOMATED, Status.CAPPED), (Kind.MANUAL, Status.NOT_APPROVED)}


def is_claimable(request: ChangeRequest) -> bool:
    return (request.kind, request.status) in CLAIMABLE


def judge(sender: Sender, document: Mapping[str, Any], now: datetime, *, has_evidence: bool) -> ChangeRequest:
    """Raises `Rejected`."""
    asked = shapes.read(shapes.Claim, document, "R20")
    parent = ChangeRequest.objects.filter(sc=sender.sc, code=asked["request"]).first()
    if parent is None or parent.trade_date is None or not is_claimable(parent):
        raise reject("R20", "A claim needs a request of yours that was capped, or a manual one that was not approved.")
    last_day = calendar.add_business_days(parent.trade_date, deadlines.CLAIM)
    if not parent.trade_date < calendar.trade_date(now) <= last_day:
        raise reject("R20", f"A claim for {parent.trade_date} is made after that day, and by {last_day}.")
    earlier = ChangeRequest.objects.filter(kind=Kind.CLAIM, parent__in=[parent, *common.twins_of(parent)])
    if other := earlier.exclude(status=Status.RECALLED).first():
        raise reject("R20", f"Claim {other} already covers this request.")
    if not has_evidence:
        raise reject("R20", "Attach the invoices for the fuel.")

    claim = records.new(Kind.CLAIM, Status.SUBMITTED, sender.sc, now, parent=parent, explanation=asked["explanation"])
    claim.resources, claim.market, claim.trade_date = parent.resources, parent.market, parent.trade_date
    claim.due = deadlines.business_days_after(now, deadlines.CLAIM_REVIEW)
    claim.asked = {name: parent.asked[name] for name in ("interval_start", "interval_end") if name in parent.asked}
    claim.asked["purchases"] = [
        purchase | {"price": float(purchase["price"]), "mmbtu": float(purchase["mmbtu"])}
        for purchase in asked.get("purchases", [])
    ]
    for case in manual.cases(parent):
        name = case.resource["resource"]
        with common.calculating("R21", name):
            claim.levels += _covered(case, parent, _actual_price(case, asked))
        claim.working += common.working_rows(case)
    return claim


def _actual_price(case: Case, asked: Mapping[str, Any]) -> Decimal:
    if not case.burns_gas:
        if "fuel_price" not in asked:
            raise reject("R21", "Give the fuel_price that was paid.")
        return case.work.step("Actual fuel cost", "as claimed", asked["fuel_price"], "$/MWh", Source.TERMS)
    purchases = [fuel.Purchase(**purchase) for purchase in asked.get("purchases", [])]
    price = fuel.actual_price(purchases, pricing.gas_of(case).index)
    rests_on = Source.GAS if any(purchase.advance for purchase in purchases) else Source.TERMS
    formula = "mean by volume, with advance purchases at most the index and no base-schedule gas"
    return case.work.step("Actual fuel cost", formula, price, "$/MMBtu", rests_on)


def _covered(case: Case, parent: ChangeRequest, price: Decimal) -> list[dict[str, Any]]:
    """Each level at the actual cost, up to what was asked."""
    name = case.resource["resource"]
    if parent.kind == Kind.MANUAL:
        return common.level_rows(name, manual.levels_at(case, min(price, decimal(parent.asked["fuel_price"]))))
    # A claim is for what the hard cap kept out of the market, too.
    uncapped = replace(case.constants, hard_cap=shapes.MAX_AMOUNT)
    at_cost = pricing.at_cost(replace(case, snapshot=replace(case.snapshot, constants=uncapped)), price)
    actual = pricing.energy_levels(at_cost) | pricing.commitment_levels(at_cost)
    wanted = common.levels_in(parent, name, "asked")
    covered: Levels = {key: rules.capped(level, [actual[key]]) for key, level in wanted.items() if key in actual}
    return common.level_rows(name, covered, wanted)
