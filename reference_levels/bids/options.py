"""Each default energy bid option, fed from a resource's inputs."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from cmri.reports import master_file, reference_inputs
from oasis.reports.prices import LMP_DAM
from oasis.reports.prices_mitigation import MPM_LMP_DAM
from publishing import calendar
from publishing.declare import Report
from reference_levels.bids import prices
from reference_levels.bids.case import Case
from reference_levels.calculations import curves, hydro, storage
from reference_levels.calculations.constants import table
from reference_levels.calculations.curves import Curve, Segment
from reference_levels.calculations.lmp_option import Dispatch, lmp_option
from reference_levels.calculations.ranking import Option
from reference_levels.calculations.units import Unit
from reference_levels.calculations.variable_cost import Markup, fmu_adder, rmr_cost, variable_cost
from reference_levels.calculations.working import ONE, ZERO, Awaited, BadInput, Source, Unavailable, Working
from reference_levels.hubs import hub_quote
from reference_levels.snapshot import Row, grouped, rows_of

# The last trade date that is over when the next day's bids are first calculated.
HISTORY_LAG = 2
STALE_DAY_AHEAD = 2


@dataclass
class Options:
    """For one configuration."""

    case: Case
    configuration: str

    @cached_property
    def unit(self) -> Unit:
        return self.case.unit(self.configuration)

    @cached_property
    def work(self) -> Working:
        return self.case.work.about(self.configuration)

    def curve(self, option: Option, period: str, work: Working) -> Curve:
        match option:
            case Option.VARIABLE_COST:
                return self._variable_cost
            case Option.NEGOTIATED:
                return self._negotiated(period)
            case Option.LMP:
                return self._lmp(period, work.about("LMP option"))
            case Option.HYDRO:
                return self._hydro(work.about("hydro option"))
            case Option.STORAGE:
                return self._storage(work.about("storage option"))

    @cached_property
    def _opportunity_cost(self) -> Decimal:
        adder = prices.opportunity_cost(self.case, self.configuration, "ENERGY")
        return self.work.step("Opportunity cost", "as published; 0 with none", adder, "$/MWh", Source.OPPORTUNITY)

    @cached_property
    def _variable_cost(self) -> Curve:
        case, constants, adder = self.case, self.case.constants, ZERO
        if not self.unit.points:
            raise Unavailable("it has no heat rate or cost curve")
        for row in case.own(reference_inputs.FREQUENTLY_MITIGATED_UNITS):
            base = constants.fmu_adder if row["negotiated_adder"] is None else row.number("negotiated_adder")
            adder = fmu_adder(base, row.or_zero("ra_share"))
        formula = f"({constants.fmu_adder} or as negotiated) * share with no RA contract; 0 unless it qualifies"
        self.work.step("FMU adder", formula, adder, "$/MWh", Source.TERMS)
        markup = Markup(constants.energy_multiplier, adder, self._opportunity_cost)
        return variable_cost(self.unit, prices.daily(case), markup, constants, self.work.about("variable cost"))

    @cached_property
    def contract(self) -> tuple[Unit, Decimal] | None:
        """The unit on its must-run contract's terms, and the output that they reach to."""
        capacity = self.case.resource.maybe("rmr_capacity")
        if capacity is None or capacity <= self.unit.pmin:
            return None
        unit = self.case.unit(self.configuration, master_file.RMR_HEAT_RATES)
        if not unit.points:
            raise BadInput("it has an rmr_capacity and no RMR contract curve")
        return replace(unit, energy_om=self.case.resource.or_zero("rmr_om_adder")), min(capacity, unit.pmax)

    @cached_property
    def must_run(self) -> Curve:
        if not self.contract:
            return []
        self.work.choose("RMR", f"Its must-run contract prices output up to {self.contract[1]} MW.")
        work = self.work.about("RMR contract")
        return rmr_cost(*self.contract, prices.daily(self.case), self._opportunity_cost, self.case.constants, work)

    @cached_property
    def agreed(self) -> list[Row]:
        report = reference_inputs.NEGOTIATED_ENERGY_BIDS
        return self.case.own(report, market=self.case.market, configuration=self.configuration)

    def _negotiated(self, period: str) -> Curve:
        agreed = grouped(self.agreed, "status", "period")
        for key in ((status, hours) for status in ("APPROVED", "TEMPORARY") for hours in (period, "ALL")):
            if key in agreed:
                found = [
                    Segment(row.number("start_mw"), row.number("end_mw"), row.number("price"), Option.NEGOTIATED)
                    for row in agreed[key]
                ]
                return curves.negotiated(found, self.unit.pmin, self.unit.pmax)
        is_pending = any(status == "PENDING" for status, _ in agreed)
        raise Unavailable("its negotiated curve is pending" if is_pending else "no negotiated curve is in effect")

    def _lmp(self, period: str, work: Working) -> Curve:
        case = self.case
        costs = [replace(segment, price=segment.price - self._opportunity_cost) for segment in self._variable_cost]
        regions = case.own(master_file.FORBIDDEN_REGIONS, configuration=self.configuration)
        forbidden = sorted((row.number("start_mw"), row.number("end_mw")) for row in regions)
        if any(a > b for a, b in pairwise(edge for region in forbidden for edge in region)):
            raise BadInput("its forbidden regions overlap, or end before they start")
        least = int(table(case.constants.lmp_least_dispatches).get(f"{case.market}_{period}", ONE))
        history = [dispatch for on_peak, dispatch in self._history if on_peak == (period == "ON_PEAK")]
        return lmp_option(costs, forbidden, history, least, case.constants, work)

    @cached_property
    def _history(self) -> list[tuple[bool, Dispatch]]:
        case, snapshot, report = self.case, self.case.snapshot, reference_inputs.LMP_OPTION_DISPATCHES
        days = HISTORY_LAG + case.constants.lmp_days - 1
        keys = {name: [case.resource[name]] for name in ("sc", "resource")}
        keys |= {"market": [case.market], "configuration": [self.configuration]}
        frame = snapshot.between(report, snapshot.ago(days), snapshot.ago(HISTORY_LAG), **keys)
        rows = case.cite(report, rows_of(frame.drop_nulls(["mw", "lmp"])))
        ratios = {day: self._gas_ratio(day, days) for day in frame["trade_date"].unique()}
        return [
            (
                calendar.is_on_peak(row["interval_start"]),
                Dispatch(row.number("mw"), row.number("lmp"), row.or_zero("mitigated_mw"), ratio),
            )
            for row in rows
            if (ratio := ratios[row["trade_date"]]) is not None
        ]

    def _gas_ratio(self, day: date, days: int) -> Decimal | None:
        if not self.case.burns_gas:
            return ONE
        then = prices.gas_on(self.case, day, days)
        return prices.gas(self.case) / then if then and then > 0 else None

    def _hydro(self, work: Working) -> Curve:
        case, resource = self.case, self.case.resource
        if not resource["power_hub"] or resource["storage_horizon"] is None:
            raise Unavailable("it has not registered both a default hub and a storage horizon")
        horizon = resource["storage_horizon"]
        hubs = [
            hydro.Hub(hydro.hub_weight(row.number("firm_mw"), self.unit.pmax), self._hub(row["power_hub"], horizon))
            for row in case.own(master_file.HYDRO_HUBS)
        ]
        home = self._hub(resource["power_hub"], horizon)
        price = hydro.hydro_price(prices.gas(case), horizon, home, hubs, case.constants, work)
        return [Segment(self.unit.pmin, self.unit.pmax, price, Option.HYDRO)]

    def _hub(self, hub: str, horizon: int) -> dict[str, Decimal]:
        snapshot = self.case.snapshot
        quotes = [
            quote
            for term in hydro.terms(horizon)
            if (quote := hub_quote(snapshot, self.case.market, hub, term))
            and (term != hydro.DAY_AHEAD or quote["trade_date"] >= snapshot.ago(STALE_DAY_AHEAD))
        ]
        self.case.cite(reference_inputs.VENDOR_POWER_PRICES, quotes, Source.POWER)
        return {quote["term"]: quote.number("price") for quote in quotes}

    def _storage(self, work: Working) -> Curve:
        case, resource = self.case, self.case.resource
        if resource["weim_participant"] or resource["regulation_energy_management"]:
            raise Unavailable("it is a WEIM resource, or under regulation energy management")
        if not resource["node"]:
            raise BadInput("node is missing")
        battery = storage.Battery(
            pmin=self.unit.pmin,
            pmax=self.unit.pmax,
            energy=resource.number("max_energy") - resource.or_zero("min_energy"),
            efficiency=resource.number("efficiency"),
            variable_cost=resource.or_zero("storage_variable_cost"),
        )
        for report in (MPM_LMP_DAM, LMP_DAM) if case.market == "DAM" else (LMP_DAM,):
            rows = self._storage_prices(report).get((resource["node"],), [])
            if len(rows) == len(calendar.starts(case.snapshot.day)):
                lmps = [row.number("lmp") for row in case.cite(report, rows, Source.POWER)]
                return storage.storage_curve(battery, lmps, case.constants, work)
        raise Awaited("the day-ahead prices at its node are not all published")

    def _storage_prices(self, report: Report) -> dict[tuple[str, ...], list[Row]]:
        """Read once, for every storage resource's node."""
        snapshot = self.case.snapshot

        def read() -> dict[tuple[str, ...], list[Row]]:
            nodes = snapshot.in_force(master_file.RESOURCES).drop_nulls(["storage_rank", "node"])["node"].to_list()
            frame = snapshot.between(report, snapshot.day, snapshot.day, market=["DAM"], node=nodes)
            return grouped(rows_of(frame.drop_nulls("lmp")), "node")

        return snapshot.once((report, "storage"), read)
