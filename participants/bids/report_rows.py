"""A bid as rows of `sibr-transactions`."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from participants.bids import windows
from participants.bids.bid import Bid, Component, Part, value_above
from participants.bids.models import BidRecord

Row = dict[str, Any]
PRODUCTS = {
    Component.ENERGY: "EN",
    Component.SELF_SCHEDULE: "EN",
    Component.END_OF_HOUR_CHARGE: "EN",
    Component.RUC: "RUC",
    Component.START_UP: "START_UP",
    Component.MINIMUM_LOAD: "MIN_LOAD",
    Component.TRANSITION: "TRANSITION",
    Component.RAMP: "RAMP",
    Component.PUMPING: "PUMPING",
    Component.CAPACITY_LIMIT: "LIMITS",
}
ENERGY_LIMITS = ("min_daily_energy", "max_daily_energy", "min_charge", "max_charge", "initial_charge")


def common(record: BidRecord) -> Row:
    """What all of a bid's rows have alike."""
    names = ("market", "sc", "resource_type", "resource", "node", "supply_demand", "received_at")
    found = {name: getattr(record, name) for name in names}
    return found | {"bid_id": str(record.pk), "bid_status": str(record.status), "node_type": record.node_type or None}


def rows_of(record: BidRecord) -> Iterator[Row]:
    """Without the `common` columns. What holds all day is filed under the period's first hour."""
    bid = record.as_it_stands()
    sent = record.as_sent() if record.corrected else bid
    first = windows.period_of(bid)
    terms = {"wheel": bid.wheel, "intertie_option": bid.intertie_option, "min_block_hours": bid.min_block_hours}
    terms = {name: value for name, value in terms.items() if value}
    for part in bid.parts:
        if part.component is Component.DISTRIBUTION:
            continue
        place = _place(part.interval_start or first, part.product or PRODUCTS[part.component], part.configuration)
        place |= terms | {"submitted_by": "ISO" if part.generated else "SC"}
        if part.interval_start in bid.inadmissible:
            place["inadmissible"] = True
        for values in _values(part, sent if sent is not bid else None):
            yield place | values
    for name in ENERGY_LIMITS:
        if (value := getattr(bid, name)) is not None:
            by = "ISO" if getattr(sent, name) is None else "SC"
            yield _place(first, "LIMITS", "") | {"term": name.upper(), "energy_limit": value, "submitted_by": by}


def _place(hour: datetime, product: str, configuration: str) -> Row:
    return {"interval_start": hour, "product": product, "configuration": configuration}


def _values(part: Part, sent: Bid | None) -> list[Row]:
    match part.component:
        case Component.ENERGY:
            return _points(part, sent)
        case Component.SELF_SCHEDULE:
            names = {"crn": part.contract, "supporting_resource": part.supporting_resource}
            return [{"self_schedule_mw": part.mw, "self_schedule_type": part.type, **names}]
        case Component.SERVICE | Component.RUC:
            quantity = {"self_schedule_mw": part.mw} if part.self_provided else {"segment": 1, "mw": part.mw}
            prices = {name: getattr(part, name) for name in ("price", "mileage_price", "opportunity_price")}
            return [quantity | prices | {"contingent": part.contingent}]
        case Component.RAMP:
            points = [{"segment": n, "mw": mw, "ramp_rate": rate} for n, (mw, rate) in enumerate(part.curve, 1)]
            return [{"term": part.type, **point} for point in points or [{"ramp_rate": part.rate}]]
        case Component.END_OF_HOUR_CHARGE:
            return [{"min_state_of_charge": part.min_state_of_charge, "max_state_of_charge": part.max_state_of_charge}]
        case Component.CAPACITY_LIMIT:
            return [{"term": "CAPACITY_LIMIT", "mw": part.mw}]
        case Component.PUMPING:
            return [{"mw": part.mw, "cost": part.cost, "shut_down_cost": part.shut_down_cost}]
        case Component.START_UP:
            return [{"cost": part.cost, "cooling_minutes": part.cooling_minutes}]
    return [{"cost": part.cost, "to_configuration": part.to_configuration}]


def _points(part: Part, sent: Bid | None) -> list[Row]:
    rows: list[Row] = [{"segment": n, "mw": mw, "price": price} for n, (mw, price) in enumerate(part.curve, 1)]
    for original in sent.at(Component.ENERGY, part.interval_start, part.configuration) if sent else ():
        for row in rows if original.curve != part.curve else ():
            was_bid = original.curve[0][0] <= row["mw"] < original.curve[-1][0]
            if was_bid and (price := value_above(original.curve, row["mw"])) != row["price"]:
                row["sent_price"] = price
    return rows
