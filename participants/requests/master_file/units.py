"""A registration as the field rules look at it: a plant and its configurations, in exact decimals."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from participants.core.messages import Message
from participants.requests.master_file import tables
from participants.requests.master_file.tables import Registration, Row
from reference_levels.snapshot import decimal

OPERATIONAL, REGULATION, RESERVE = "OPERATIONAL", "REGULATION", "RESERVE"


def exact(row: Row) -> Row:
    return {name: decimal(value) if isinstance(value, float) else value for name, value in row.items()}


@dataclass(frozen=True)
class Unit:
    """The plant, or one configuration of it."""

    registration: Registration
    name: str = ""

    def __getitem__(self, column: str) -> Any:
        row = self.registration["configurations"][self.name,][0] if self.name else tables.terms(self.registration)
        return exact(row)[column]

    def rows(self, table: str, *rest_of_key: str) -> list[Row]:
        return [exact(row) for row in self.registration[table].get((self.name, *rest_of_key), [])]

    def column(self, table: str, name: str, *rest_of_key: str) -> list[Any]:
        """The values that are given."""
        return [row[name] for row in self.rows(table, *rest_of_key) if row[name] is not None]

    def ranges(self, table: str) -> list[tuple[Decimal, Decimal]]:
        pairs = [(row["start_mw"], row["end_mw"]) for row in self.rows(table)]
        return [pair for pair in pairs if None not in pair]

    def fault(self, rule: str, text: str) -> Message:
        return Message(rule, f"{self.name}: {text}" if self.name else text)

    @property
    def plant(self) -> "Unit":
        return Unit(self.registration)

    @property
    def configurations(self) -> list["Unit"]:
        return [Unit(self.registration, name) for (name,) in sorted(self.registration["configurations"])]

    @property
    def has_range(self) -> bool:
        return self["pmin"] is not None and self["pmax"] is not None

    @property
    def burns_gas(self) -> bool:
        return bool((self.plant["fuel_type"] or "").upper() == "GAS")

    @property
    def is_ngr(self) -> bool:
        """Storage, or another non-generator resource."""
        plant = self.plant
        fuel = (plant["fuel_type"] or "").upper()
        return plant["technology"] == "STORAGE" or fuel in ("STORAGE", "LESR", "DDR")

    @property
    def is_demand_response(self) -> bool:
        return self.plant["resource_type"] in ("PDR", "RDRR")

    @property
    def has_registered_cost(self) -> bool:
        return self["registered_min_load_cost"] is not None or bool(self.column("start_ups", "registered_cost"))


def exceeds(value: Any, limit: Any) -> bool:
    """False if either is not given."""
    return value is not None and limit is not None and value > limit
