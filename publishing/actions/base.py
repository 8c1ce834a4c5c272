"""What every action checks."""

import getpass
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.db import transaction

from publishing import gate
from publishing.access import audit
from publishing.declare import OPERATORS, PUBLIC
from publishing.declare.viewers import Viewer
from publishing.support.faults import Refused
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.obligations import OBLIGATIONS

MAX_CHARACTERS = 4000


def at_the_console() -> Viewer:
    """Whoever can run a command holds the database, and so is an operator."""
    return Viewer(f"{getpass.getuser()} (command line)", frozenset({PUBLIC.kind, OPERATORS.kind}))


def require_operator(viewer: Viewer, action: str) -> None:
    if not viewer.reads_all:
        audit.record(viewer, "refused", f"{action}, by someone who is not an operator")
        raise (gate.Forbidden if viewer.name else gate.NotSignedIn)("Only an operator can do this.")


@contextmanager
def acting(viewer: Viewer, action: str, detail: str) -> Iterator[None]:
    """The action and its audit event are stored together, or only its refusal is."""
    require_operator(viewer, action)
    try:
        with transaction.atomic():
            yield
            audit.record(viewer, action, detail)
    except Refused as refusal:
        audit.record(viewer, "refused", f"{action}: {refusal}")
        raise


def words(name: str, text: str) -> str:
    if not text.strip():
        raise Refused(f"Give a {name}.")
    if len(text) > MAX_CHARACTERS or re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
        raise Refused(f"The {name} has a control character, or more than {MAX_CHARACTERS:,} characters.")
    return text.strip().replace("\r\n", "\n").replace("\r", "\n")


def among(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise Refused(f"There is no {name} {value!r} here. Choices: {', '.join(choices) or 'none'}.")
    return value


def find_obligation(name: str) -> Obligation:
    return OBLIGATIONS[among("obligation", name, OBLIGATIONS)]


def find_steps(obligation: Obligation, name: str) -> tuple[Step, ...]:
    """The one named, or all."""
    if not obligation.steps:
        raise Refused(f"{obligation.id} is event-driven, and has no deadline.")
    names = [step.name for step in obligation.steps if step.name]
    return (obligation.step(among("step", name, names)),) if name else obligation.steps


def find_step(obligation: Obligation, name: str) -> Step:
    steps = find_steps(obligation, name)
    if len(steps) > 1:
        raise Refused(f"{obligation.id} has several deadlines. Give a step: {', '.join(s.name for s in steps)}.")
    return steps[0]


def require_all(noun: str, wanted: Collection[int], found: Collection[int]) -> None:
    if not wanted:
        raise Refused(f"Name at least one {noun}.")
    if absent := set(wanted) - set(found):
        raise Refused(f"There is no {noun} {min(absent)}.")


def count(number: int, noun: str = "draft") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
