"""The manual's worked examples, through the functions that the requests use."""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal

import pytest

from participants.requests import deadlines
from participants.requests.levels import rules
from participants.requests.master_file import field_rules, use_limit_rules
from publishing import calendar
from reference_levels.calculations import commitment, fuel
from reference_levels.calculations.constants import Constants
from reference_levels.calculations.units import Point, Prices, Unit
from reference_levels.calculations.variable_cost import Markup, variable_cost
from reference_levels.calculations.working import Working
from reference_levels.revised import LevelKey, Step
from tests.facts import REQUEST_EXAMPLES
from tests.participants.requests.support import registration

CONSTANTS = Constants()
# Group run times need a clearing engine, and a rolling plan's window belongs to the opportunity cost model.
LEFT_OUT = {"mf-configuration-group", "mf-use-limit-rolling"}


def exact(value):
    if isinstance(value, list | dict):
        return [*map(exact, value)] if isinstance(value, list) else {k: exact(v) for k, v in value.items()}
    return Decimal(str(value)) if type(value) in (int, float) else value


def prices(given, gas):
    allowance = dict(emission_rate=given.get("emission_rate", 0), allowance=given.get("ghg_price", 0))
    return Prices(gas=gas, grid_charge=given["gmc"], **allowance)


def threshold_gas(given):
    return fuel.threshold_gas_price(given.get("commodity", 0), given.get("transport", 0), given["fuel_scalar"])


def minimum_load(given):
    given = exact(given)
    point = Point(given["pmin"], given.get("heat_rate"), given.get("avg_cost", 0) * given["fuel_scalar"])
    adders = dict(energy_om=given["vom_en"], min_load_om=given["vom_ml"])
    unit = Unit(pmin=given["pmin"], pmax=100, burns_gas="heat_rate" in given, points=[point], **adders)

    def level(gas, constants):
        cost = commitment.minimum_load_cost(unit, prices(given, gas), Working())
        return commitment.proxy_bid(cost, given["opportunity_cost"], constants, Working())

    found = {"threshold": level(threshold_gas(given), CONSTANTS)}
    if "requested_commodity" in given:
        gas = given["requested_commodity"] + given["transport"]
        found["requested"] = level(gas, replace(CONSTANTS, commitment_multiplier=1))
        found["used"] = rules.capped([Step(found["requested"])], [[Step(found["threshold"])]])[0].value
    return found


def energy(given):
    given = exact(given)
    points = [Point(Decimal(mw), given["ihr"]) for mw in (10, 20)]
    unit = Unit(pmin=10, pmax=20, burns_gas=True, points=points, energy_om=given["vom_en"])
    markup = Markup(given["multiplier"], opportunity_cost=given["opportunity_cost"])
    (segment,) = variable_cost(unit, prices(given, threshold_gas(given)), markup, CONSTANTS, Working())
    return {"threshold": segment.price}


def same_day(given):
    given = exact(given)
    verified = [fuel.Purchase(**request) for request in given["verified_requests"]]
    return {
        "same_day_triggered": fuel.updated_index(given["index"], given["same_day"], [], CONSTANTS) is not None,
        "request_average": fuel.updated_index(given["index"], None, verified, CONSTANTS),
        "threshold_index": fuel.updated_index(given["index"], given["same_day"], verified, CONSTANTS),
    }


def actual_fuel(given):
    purchases = [fuel.Purchase(**purchase) for purchase in exact(given["purchases"])]
    return {"price": fuel.actual_price(purchases, exact(given.get("index", 0)))}


def marginal_quote(given):
    quotes = [fuel.Purchase(*quote) for quote in exact(given["quotes"])]
    return {"price": fuel.marginal_price(quotes, given["needed_mmbtu"])}


def start_up(given):
    asked = dict(configuration="", start_up=exact([[cooling, cost] for cooling, _, cost in given["requested"]]))
    ((key, level),) = rules.asked_levels(asked).items()
    default = [Step(Decimal(1), cooling_minutes=cooling) for cooling, _ in given["registered_steps"]]
    passes = not list(rules.shape_faults(asked)) and not rules.misfit(key, level, default)
    return {"passes": passes, "revised_costs": [step.value for step in rules.capped(level, [[Step(Decimal(10**5))]])]}


def over_hard_cap(given):
    asked = [Step(Decimal(given["requested_deb"]), Decimal(0), Decimal(1))]
    revised = rules.capped(asked, [[replace(asked[0], value=Decimal(given["threshold"]))]])
    remarks = rules.remarks(LevelKey("ENERGY"), asked, revised, revised, CONSTANTS.hard_cap)
    assert [remark.rule for remark in remarks] == ["R4", "R5"]
    return {"revised_deb": revised[0].value}


def same_day_timing(given):
    day = date(2026, 7, 16)
    hours = deadlines.open_hours("RTM", day, calendar.at(day, time.fromisoformat(given["thresholds_updated"])))
    close = deadlines.close_of("RTM", hours[0]).astimezone(calendar.zone())
    return {"its_close": f"{close:%H:%M}", "new_hours": [calendar.hour_ending(hour) for hour in (hours[0], hours[-1])]}


def audit_bar(given):
    days = {name: date.fromisoformat(value) for name, value in given.items() if isinstance(value, str)}
    asked, sent, notice = (calendar.at(days[name]) for name in ("evidence_asked", "evidence_sent", "notice"))
    bar = deadlines.bar_after(days["notice"], [], days["bar_starts"])
    return {
        "answered_in_time": sent <= deadlines.business_days_after(asked, deadlines.AUDIT_ANSWER),
        "reviewed_in_time": notice <= deadlines.business_days_after(sent, deadlines.AUDIT_REVIEW),
        "first_barred": str(bar.first),
        "last_barred": str(bar.last),
    }


def passes(rule, terms, **rows):
    return rule not in {fault.rule for fault in field_rules.faults(registration(terms, **rows), Decimal(-150))}


def efficiency(given):
    assert not passes("M17", dict(efficiency=given["round_trip_percent"]))
    return {"passes": passes("M17", dict(efficiency=given["round_trip_percent"] / 100))}


def transition_notice(given):
    stages = [dict(configuration=name, pmin=0, pmax=pmax) for name, pmax in (("A", 1), ("B", 2))]
    move = given | dict(configuration="A", to_configuration="B")
    return {"passes": passes("M33", {}, configurations=stages, transitions=[move])}


def intertie_ranks(given):
    scenarios = [{f"{option}_rank": rank for option, rank in ranks.items()} for ranks in given["scenarios"]]
    return {"passes": [passes("M34", ranks | dict(resource_type="TIE")) for ranks in scenarios]}


def use_limits(given):
    def limits(records):
        names = ("configuration", "use_limit_type", "granularity", "first_date", "last_date", "limitation")
        rows = [dict(zip(names, record[1:], strict=False), limit_kind=record[-1].upper()) for record in records]
        return registration(dict(use_limited=True), use_limits=[r | dict(document_note="CIDI Ticket #1") for r in rows])

    earlier = REQUEST_EXAMPLES[given["updates"]]["given"]["records"] if "updates" in given else []
    faults = use_limit_rules.faults(limits(earlier), limits(given["records"]), given["year_sent"])
    return {
        "record_passes": [not any(f"{record[4]}:" in fault.text for fault in faults) for record in given["records"]],
        "request_passes": not faults,
    }


WORKED_BY = {
    **dict.fromkeys(["O3-", "O4-", "O5-", "O-request"], minimum_load),
    "O7-": energy,
    "O-same-day": same_day,
    "O33-": actual_fuel,
    "request-marginal": marginal_quote,
    "request-start-up": start_up,
    "request-over": over_hard_cap,
    "request-same-day": same_day_timing,
    "request-audit": audit_bar,
    "mf-efficiency": efficiency,
    "mf-transition": transition_notice,
    "mf-intertie": intertie_ranks,
    "mf-use-limit": use_limits,
}


@pytest.mark.parametrize("name", sorted(REQUEST_EXAMPLES.keys() - LEFT_OUT))
def test_a_worked_example_comes_out(db, name):
    (work,) = [work for prefix, work in WORKED_BY.items() if name.startswith(prefix)]
    for figure, value in work(REQUEST_EXAMPLES[name]["given"]).items():
        expected = REQUEST_EXAMPLES[name]["figures"][figure]
        if isinstance(value, Decimal):
            assert float(value) == pytest.approx(expected, abs=0.005 if figure == "used" else 1e-6), figure
        else:
            assert value == expected, figure
