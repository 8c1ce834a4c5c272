"""A resource's rows of `default-energy-bids` and `ghg-bid-cap`."""

from reference_levels.bids import prices
from reference_levels.bids.case import Case, Result
from reference_levels.bids.options import Options
from reference_levels.calculations import curves, ranking
from reference_levels.calculations.curves import Curve
from reference_levels.calculations.ranking import Option
from reference_levels.calculations.units import Prices
from reference_levels.calculations.variable_cost import ghg_bid_cap
from reference_levels.calculations.working import ZERO, Source, rounded

RANKS = {
    Option.VARIABLE_COST: "cost_rank",
    Option.NEGOTIATED: "negotiated_rank",
    Option.LMP: "lmp_rank",
    Option.HYDRO: "hydro_rank",
    Option.STORAGE: "storage_rank",
}


def default_energy_bids(case: Case) -> list[Result]:
    order = ranking.preference({o: case.resource[name] for o, name in RANKS.items() if case.resource[name] is not None})
    return [
        {
            "configuration": configuration,
            "period": period,
            "segment": number,
            "start_mw": segment.start,
            "end_mw": segment.end,
            "price": segment.price,
            "method": str(segment.method),
        }
        for configuration in case.configurations
        for period, curve in _by_period(Options(case, configuration), order).items()
        for number, segment in enumerate(curve, 1)
    ]


def _by_period(options: Options, order: list[Option]) -> dict[str, Curve]:
    if order[0] is not Option.LMP and all(row["period"] == "ALL" for row in options.agreed):
        return {"ALL": _curve(options, order, "ALL")}
    peak, off_peak = _curve(options, order, "ON_PEAK"), _curve(options, order, "OFF_PEAK")
    return {"ALL": peak} if peak == off_peak else {"ON_PEAK": peak, "OFF_PEAK": off_peak}


def _curve(options: Options, order: list[Option], period: str) -> Curve:
    case, unit = options.case, options.unit
    work = options.work.about("" if period == "ALL" else period)
    segments = options.must_run
    start = segments[-1].end if segments else unit.pmin
    if start < unit.pmax:
        if case.resource["rates_suspended"] and order[0] is not Option.VARIABLE_COST:
            ranked = ranking.suspended_curve(unit.pmin, unit.pmax, work)
        else:
            ranked = ranking.best_curve(order, lambda option: options.curve(option, period, work), work)
        segments = [*segments, *curves.clipped(ranked, start, unit.pmax)]
    curve = curves.finished(segments, case.constants)
    for segment in curve:
        work.about(f"{segment.start} to {segment.end} MW").step(
            "Default bid",
            f"in cents, at most {case.constants.hard_cap}; any segment not above its left neighbour has merged into it",
            segment.price,
            "$/MWh",
            Source.TERMS,  # it is what was published, so it gives nothing more away
        )
    return curve


def ghg_cap(case: Case) -> list[Result]:
    if not case.resource["weim_participant"]:
        return []
    rate = case.resource.or_zero("ca_emission_rate")
    ghg = Prices(emission_rate=rate, allowance=prices.allowance(case, "CA") if rate else ZERO)
    units = [case.unit(configuration) for configuration in case.configurations]
    return [{"bid_cap": rounded(ghg_bid_cap(units, ghg, case.constants, case.work))}]
