"""Runs a worked example of the manual through the formulas. Each function takes the example's inputs."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from reference_levels.calculations import commitment, curves, hydro, indices, shaping, storage, units
from reference_levels.calculations import variable_cost as costs
from reference_levels.calculations.constants import Constants
from reference_levels.calculations.units import Point, Prices, Unit
from reference_levels.calculations.working import ONE, ZERO, Working

USUAL = Constants()


def exact(value):
    if isinstance(value, dict):
        return {key: exact(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [exact(item) for item in value]
    return Decimal(str(value)) if type(value) in (int, float) else value


def agrees(found, expected, tolerance):
    if isinstance(expected, dict):
        return all(agrees(found[key], item, tolerance) for key, item in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(
            agrees(*pair, tolerance) for pair in zip(found, expected, strict=True)
        )
    return abs(found - expected) <= tolerance if isinstance(expected, Decimal) else found == expected


def check(calculation, inputs, expected, tolerance):
    found = globals()[calculation](**exact(inputs))
    assert agrees(found, exact(expected), exact(tolerance)), found


def _step(work, name):
    return next(step.value for step in work.steps if step.name == name)


def _prices(gas_price=ZERO, commodity=None, transport=ZERO, emission_rate=ZERO, ghg_price=ZERO, epi=ZERO, gmc=ZERO):
    gas = gas_price if commodity is None else indices.delivered_price(commodity, indices.Transport(transport))
    return Prices(gas=gas, emission_rate=emission_rate, allowance=ghg_price, electricity=epi, grid_charge=gmc)


def _monthly(closes, through):
    return indices.monthly_gas_price((c["henry_hub"], c["basis"]) for c in closes if c["date"] <= through)


def monthly_gas_price(closes, through):
    return {"price": _monthly(closes, through), "month_to_date": [_monthly(closes, c["date"]) for c in closes]}


def wholesale_epi(closes, through, transport):
    price = _monthly(closes, through)
    return {"monthly_gas_price": price, "epi": indices.wholesale_epi(price, indices.Transport(transport), USUAL)}


def variable_cost_deb_segment(vom_en, multiplier, ihr=None, incremental_cost=None, opportunity_cost=ZERO, **prices):
    points = [Point(mw, ihr, incremental_cost) for mw in exact([10, 20])]
    unit = Unit(pmin=points[0].mw, pmax=points[1].mw, burns_gas=not incremental_cost, points=points, energy_om=vom_en)
    markup = costs.Markup(multiplier, ZERO, opportunity_cost)
    return {"price": costs.variable_cost(unit, _prices(**prices), markup, USUAL, Working())[0].price}


def incremental_heat_rate(mw, avg_heat_rate):
    found = curves.increments(mw, avg_heat_rate, mw[-1], USUAL)
    return dict(zip(("initial", "cap", "adjusted"), zip(*(vars(i).values() for i in found), strict=True), strict=True))


def _rising(raw):
    merged = curves.staircase(raw)
    return {
        "raw": [segment.price for segment in raw],
        "monotonic": [next(m.price for m in merged if m.start <= s.start < m.end) for s in raw],
        "merged_from_to_price": [[m.start, m.end, m.price] for m in merged],
    }


def variable_cost_deb_curve(mw, avg_heat_rate, vom_en, multiplier, **prices):
    unit = Unit(pmin=mw[0], pmax=mw[-1], burns_gas=True, points=list(map(Point, mw, avg_heat_rate)), energy_om=vom_en)
    return _rising(costs.variable_cost(unit, _prices(**prices), costs.Markup(multiplier), USUAL, Working()))


def hydro_static_weight(pmax, firm_rights_mw):
    return {"weight": hydro.hub_weight(firm_rights_mw, pmax)}


def hydro_hub_blend(additional_hubs):
    terms = ("day_ahead", "balance_of_month")
    return {term: hydro.blend([(hub[term], hub["weight"]) for hub in additional_hubs], ZERO) for term in terms}


def hydro_deb(gas_price, gas_heat_rate, horizon_months, default_hub, additional_hubs):
    def quotes(hub):
        prices = [hub["day_ahead"], hub["balance_of_month"], *hub["month_ahead"]]
        return dict(zip(hydro.terms(int(horizon_months)), prices, strict=True))

    work, hubs = Working(), [hydro.Hub(hub["weight"], quotes(hub)) for hub in additional_hubs]
    constants = replace(USUAL, hydro_heat_rate=gas_heat_rate)
    price = hydro.hydro_price(gas_price, int(horizon_months), quotes(default_hub), hubs, constants, work)
    steps = {"gas_floor": "Gas floor", "short_term": "Short term", "long_term": "Long term"}
    return {"deb": price} | {key: _step(work, name) for key, name in steps.items()}


def storage_deb(min_energy, max_energy, storage_variable_cost, cheapest_block_lmps, rth_highest_lmp, **battery):
    # The manual gives only the block and the fourth highest price, so a day is built round them.
    lmps = [*exact([40] * 4), *cheapest_block_lmps, *exact([45] * 11), rth_highest_lmp, *exact([90, 80, 70])]
    work = Working()
    unit = storage.Battery(energy=max_energy - min_energy, variable_cost=storage_variable_cost, **battery)
    charging, discharging = storage.storage_curve(unit, lmps, USUAL, work)
    steps = {"charge_hours": "Charging hours", "discharge_hours": "Discharging hours", "energy_cost": "Energy cost"}
    found = {key: _step(work, name) for key, name in steps.items()}
    return found | {"charging_price": charging.price, "discharging_price": discharging.price}


def fmu_baseline(mw, fixed_om_per_kw_year, capacity_factor):
    """Where the standard adder comes from. Only its whole dollars are in the product."""
    annual = mw * 8760 * capacity_factor
    adder = fixed_om_per_kw_year * mw * 1000 / annual
    assert costs.fmu_adder(USUAL.fmu_adder, ZERO) == int(adder)
    return {"annual_mwh": annual, "adder": adder}


def fmu_adder(base_adder, ra_share):
    return {"adder": costs.fmu_adder(base_adder, ra_share)}


def _start(cooling_minutes=0, start_minutes=ZERO, fuel=None, aux_mwh=ZERO, start_cost=None):
    return commitment.StartUp(
        cooling_minutes=int(cooling_minutes),
        start_minutes=start_minutes,
        fuel=fuel,
        auxiliary_energy=aux_mwh,
        fuel_cost=start_cost,
    )


def _start_costs(pmin, vom_su, segments, prices):
    unit = Unit(pmin=pmin, pmax=pmin + 1, burns_gas="start_cost" not in segments[0], start_up_om=vom_su)
    return commitment.start_up_costs(unit, [_start(**segment) for segment in segments], _prices(**prices), Working())


def _bids(cost, opportunity_cost):
    return {
        "cost": cost,
        "registered_cap": commitment.registered_bid(Decimal("Infinity"), cost, USUAL, Working()),
        "default_bid_before_oc": commitment.proxy_bid(cost, ZERO, USUAL, Working()),
        "default_bid": commitment.proxy_bid(cost, opportunity_cost, USUAL, Working()),
    }


def start_up(pmin, segments, basis=None, vom_su=ZERO, opportunity_cost=ZERO, **prices):
    bids = [_bids(cost, opportunity_cost) for cost in _start_costs(pmin, vom_su, segments, prices)]
    return {key: [bid[key] for bid in bids] for key in bids[0]}


def _at_minimum(pmin, heat_rate, **adders):
    return Unit(pmin=pmin, pmax=pmin + 1, burns_gas=True, points=[Point(pmin, heat_rate)], **adders)


def minimum_load(pmin, heat_rate, vom_en, basis=None, vom_ml=ZERO, opportunity_cost=ZERO, **prices):
    unit = _at_minimum(pmin, heat_rate, energy_om=vom_en, min_load_om=vom_ml)
    return _bids(commitment.minimum_load_cost(unit, _prices(**prices), Working()), opportunity_cost)


def transition(transitions, configs, **prices):
    own = [_start_costs(c.pop("pmin"), c.pop("vom_su"), [c], prices) if c else [] for c in configs]
    starts = commitment.backfilled(own)
    moves = {
        move: commitment.transition_cost(*(starts[int(n) - 1] for n in move.split(">")), Working())
        for move in transitions
    }
    return {
        "start_up_cost": [max(costs) for costs in starts],
        "transition_cost": moves,
        "default_bid": {move: _bids(cost, ZERO)["default_bid"] for move, cost in moves.items()},
    }


def ghg_start_up(fuel, emission_rate, ghg_price):
    def cost(price):
        return _start_costs(ZERO, ZERO, [{"fuel": fuel}], {"emission_rate": emission_rate, "ghg_price": price})[0]

    return {"tonnes": cost(ONE), "cost": cost(ghg_price)}


def ghg_minimum_load(heat_rate, pmin, **prices):
    cost = commitment.minimum_load_cost(_at_minimum(pmin, heat_rate), _prices(**prices), Working())
    return {"per_mwh": cost / pmin, "per_hour": cost}


def ghg_energy(ihr, **prices):
    found = [variable_cost_deb_segment(ZERO, ONE, rate, **prices)["price"] for rate in ihr]
    return _rising([curves.Segment(n, n + 1, price, "") for n, price in enumerate(found)])


def ghg_area(resources):
    return {
        "area": {
            name: indices.ghg_area(
                r["obligations"], r["state"], r["attaining_baa_area"], in_ca_baa=r["baa_mostly_in_ca"]
            )
            for name, r in resources.items()
        }
    }


def default_vom_adder(rate_per_mw, pmax):
    return {"adder": [units.om_adder(rate_per_mw, mw, per_mw=True) for mw in pmax]}


def shaping_factor(high_priced_day_smec, on_peak_hours):
    assert on_peak_hours == list(shaping.PEAK_HOURS)
    model = shaping.PricedDay(date(2023, 1, 25), True, dict(enumerate(high_priced_day_smec, 1)))
    factors = shaping.shaping_factors(date(2024, 1, 13), range(1, 25), [model], USUAL)
    return {"avg_on_peak": model.block_mean(7), "avg_off_peak": model.block_mean(1), "factor": list(factors.values())}


def mibp(mid_c, palo_verde, **day):
    blocks = ["on_peak" if hour in shaping.PEAK_HOURS else "off_peak" for hour in range(1, 25)]
    pairs = zip(shaping_factor(**day)["factor"], blocks, strict=True)
    return {"mibp": [shaping.maximum_import_bid_price(f, [mid_c[b], palo_verde[b]], USUAL) for f, b in pairs]}


def bid_cap(**triggers):
    def raised(*markets):
        given = [prices for name, prices in triggers.items() if name.startswith(markets)]
        caps = {h: shaping.bid_cap([p[str(h)] for p in given if str(h) in p], USUAL) for h in range(1, 25)}
        assert set(caps.values()) <= {1000, 2000}
        return [hour for hour, cap in caps.items() if cap == 2000]

    return {"dam_hours_at_2000": raised("dam"), "rtm_hours_at_2000": raised("dam", "rtm")}
