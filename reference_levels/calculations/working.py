"""The record of a calculation, and the ways that one can fail."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from enum import Flag, auto

ZERO, ONE = Decimal(0), Decimal(1)


class BadInput(Exception):
    """An input is missing or makes no sense, so nothing can be published for the resource."""


class Unavailable(BadInput):
    """An option cannot be used, so the next in rank is tried. The resource's SC reads the message."""


class Awaited(Unavailable):
    """An input is missing that may not be due yet."""


class NotCalculatedYet(BadInput):
    """An input is one of our own figures, whose scheduled run is still to come. That run will set this one off."""


class Source(Flag):
    """The kinds of input that a value may rest on, and so give away."""

    TERMS = auto()  # what the resource registered or agreed, and the operator's charges
    GAS = auto()
    GHG = auto()
    POWER = auto()
    OPPORTUNITY = auto()
    ANY = TERMS | GAS | GHG | POWER | OPPORTUNITY


@dataclass(frozen=True)
class Step:
    subject: str
    name: str
    formula: str
    """In words and constants only: it is shown even where the value is withheld."""
    value: Decimal
    unit: str
    rests_on: Source


@dataclass(frozen=True)
class Choice:
    subject: str
    option: str
    chosen: bool
    why: str


@dataclass
class Working:
    subject: str = ""
    steps: list[Step] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)

    def about(self, subject: str) -> "Working":
        """The same record, under a narrower heading."""
        return Working(", ".join(filter(None, (self.subject, subject))), self.steps, self.choices)

    def step(self, name: str, formula: str, value: Decimal, unit: str, rests_on: Source = Source.ANY) -> Decimal:
        self.steps.append(Step(self.subject, name, formula, value, unit, rests_on | Source.TERMS))
        return value

    def choose(self, option: str, why: str, *, chosen: bool = True) -> None:
        self.choices.append(Choice(self.subject, option, chosen, why))


def need(value: Decimal | None, what: str) -> Decimal:
    if value is None:
        raise BadInput(f"{what} is missing")
    return value


def mean(values: Iterable[Decimal]) -> Decimal:
    found = list(values)
    return sum(found, ZERO) / len(found)


def rounded(value: Decimal, places: int = 2) -> Decimal:
    """For publication only."""
    return value.quantize(ONE.scaleb(-places), ROUND_HALF_UP)
