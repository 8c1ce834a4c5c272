"""One resource in one market on one trade date, with a record of every input it draws on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from cmri.reports import master_file
from publishing.declare import Report
from reference_levels.calculations.constants import Constants, table
from reference_levels.calculations.units import Point, Unit, om_adder
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working
from reference_levels.snapshot import Row, Snapshot

Result = dict[str, Any]


def registration(rows: list[Row]) -> Row:
    """Of a resource's rows in effect under any SC, the last to take effect says whose it is."""
    *others, last = sorted(rows, key=lambda row: row["interval_start"])
    if others and others[-1]["interval_start"] == last["interval_start"]:
        raise BadInput("two Scheduling Coordinators registered it from the same moment")
    return last


@dataclass
class Case:
    snapshot: Snapshot
    resource: Row
    market: str
    work: Working = field(default_factory=Working)
    cited: dict[tuple[Report, Source], dict[int, Row]] = field(default_factory=dict)
    gas_price: Decimal | None = None
    """Takes the place of the published price, in a threshold or a revised level."""
    fuel_cost_scale: Decimal = ONE
    """Scales the registered costs of other fuels, to the same end."""

    def __post_init__(self) -> None:
        self.cite(master_file.RESOURCES, [self.resource])

    @property
    def constants(self) -> Constants:
        return self.snapshot.constants

    @property
    def keys(self) -> Result:
        return {"market": self.market, "sc": self.resource["sc"], "resource": self.resource["resource"]}

    @property
    def burns_gas(self) -> bool:
        if not self.resource["fuel_type"]:
            raise BadInput("fuel_type is missing")
        return bool(self.resource["fuel_type"].upper() == "GAS")

    @property
    def fuel_region(self) -> str:
        if region := self.resource["fuel_region"] or self.resource["baa"]:
            return str(region)
        raise BadInput("it has neither a fuel_region nor a baa")

    def cite(self, report: Report, rows: Iterable[Row], source: Source = Source.TERMS) -> list[Row]:
        rows = list(rows)
        if rows:
            self.cited.setdefault((report, source), {}).update((id(row), row) for row in rows)
        return rows

    def own(self, report: Report, source: Source = Source.TERMS, **keys: str) -> list[Row]:
        """The resource's rows under its present SC. An earlier SC's registration stays with that SC."""
        wanted = {"sc": self.resource["sc"], "resource": self.resource["resource"], **keys}
        return self.cite(report, self.snapshot.by(report, *wanted).get(tuple(wanted.values()), []), source)

    @cached_property
    def configurations(self) -> dict[str, Row]:
        """Lowest first. A resource that is not multi-stage is its own one configuration, with no name."""
        rows = sorted(self.own(master_file.CONFIGURATIONS), key=lambda row: (row.number("pmax"), row.number("pmin")))
        return {row["configuration"]: row for row in rows} or {"": self.resource}

    def unit(self, configuration: str, curves: Report = master_file.HEAT_RATES) -> Unit:
        terms = self.configurations[configuration]
        pmin, pmax = terms.number("pmin"), terms.number("pmax")
        if pmin >= pmax:
            raise BadInput("pmin is not below pmax")
        points = self.own(curves, configuration=configuration)
        constants = self.constants
        return Unit(
            pmin=pmin,
            pmax=pmax,
            burns_gas=self.burns_gas,
            points=[
                Point(row.number("mw"), row.maybe("heat_rate"), self.fuel_cost(row, "average_cost")) for row in points
            ],
            energy_om=self._adder(terms, "energy_om_adder", constants.energy_om_adders, per_mw=False),
            min_load_om=self._adder(terms, "min_load_adder", constants.min_load_om_adders, per_mw=True),
            start_up_om=self._adder(terms, "start_up_adder", constants.start_up_om_adders, per_mw=True),
        )

    def fuel_cost(self, row: Row, name: str) -> Decimal | None:
        registered = row.maybe(name)
        return None if registered is None else registered * self.fuel_cost_scale

    def _adder(self, terms: Row, name: str, defaults: tuple[str, ...], *, per_mw: bool) -> Decimal:
        for row in (terms, self.resource):
            if row[name] is not None:
                return om_adder(row.number(name), terms.number("pmax"), per_mw=row.get(f"{name}_type") == "D")
        return om_adder(table(defaults).get(self.resource["technology"], ZERO), terms.number("pmax"), per_mw=per_mw)
