"""What a rule can find. A rule is a function of a bid and its facts that yields these."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from participants.bids.bid import Bid, Part
from participants.bids.facts import Facts
from participants.core.messages import Message
from publishing.market import amount


@dataclass(frozen=True)
class Finding:
    rule: str
    text: str
    hour: datetime | None = None
    configuration: str = ""


@dataclass(frozen=True)
class Failure(Finding):
    pass


@dataclass(frozen=True)
class Note(Finding):
    """It only tells."""


@dataclass(frozen=True)
class Change(Finding):
    old: Part | None = None
    new: Part | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)
    modifies: bool = True
    """A price, cost or MW was changed or added, so the bid's status says Modified."""


Findings = Iterator[Finding]
Rule = Callable[[Bid, Facts], Findings]


def fail(rule: str, part: Part, text: str) -> Failure:
    return Failure(rule, text, part.interval_start, part.configuration)


def not_checked(rule: str, why: str) -> Note:
    return Note(rule, f"this rule was not checked, because {why}")


def alter(rule: str, part: Part, text: str, *, modifies: bool = True, **values: Any) -> Change:
    return Change(rule, text, part.interval_start, part.configuration, part, replace(part, **values), {}, modifies)


def add(rule: str, part: Part, text: str, *, modifies: bool = True) -> Change:
    return Change(
        rule, text, part.interval_start, part.configuration, None, replace(part, generated=True), {}, modifies
    )


def drop(rule: str, part: Part, text: str) -> Change:
    return Change(rule, text, part.interval_start, part.configuration, part)


def set_terms(rule: str, text: str, **terms: Any) -> Change:
    return Change(rule, text, terms=terms, modifies=False)


def applied(bid: Bid, findings: Iterable[Finding]) -> Bid:
    changes = [finding for finding in findings if isinstance(finding, Change)]
    if not changes:
        return bid
    replaced = {id(change.old): change.new for change in changes if change.old}
    kept = [replaced.get(id(part), part) for part in bid.parts]
    added = [change.new for change in changes if not change.old]
    terms = {name: value for change in changes for name, value in change.terms.items()}
    return replace(bid, parts=tuple(part for part in (*kept, *added) if part), **terms)


def figure(value: float) -> str:
    return f"{value:,.15g}"


def dollars(value: float) -> str:
    digits = f"{abs(value):,.2f}" if value % 1 and value == round(value, 2) else figure(abs(value))
    return f"-{amount(digits)}" if value < 0 else amount(digits)


def as_messages(findings: Iterable[Finding], endings: Mapping[datetime, int]) -> list[Message]:
    """One message for each thing said, naming all the hours it was said of. Notes come last."""
    hours: dict[tuple[str, str, str], set[int]] = {}
    for finding in sorted(findings, key=lambda finding: isinstance(finding, Note)):
        found = hours.setdefault((finding.rule, finding.text, finding.configuration), set())
        if finding.hour and finding.hour in endings:
            found.add(endings[finding.hour])
    messages = []
    for (rule, text, configuration), found in hours.items():
        place = ", ".join(filter(None, [spans(sorted(found)), configuration and f"configuration {configuration}"]))
        sentence = f"{place}: {text}" if place else text
        messages.append(Message(rule, f"{_capitalised(sentence)}."))
    return messages


def _capitalised(sentence: str) -> str:
    """A resource or field that opens it, such as acme_1 or energy[0], keeps its spelling."""
    is_word = sentence.partition(" ")[0].rstrip(",:").replace("-", "").isalpha()
    return sentence[0].upper() + sentence[1:] if is_word else sentence


def spans(endings: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for ending in endings:
        # HE25 is the repeated hour, and does not follow HE24.
        if runs and ending == runs[-1][-1] + 1 and ending != 25:
            runs[-1].append(ending)
        else:
            runs.append([ending])
    return ", ".join(f"HE{run[0]}" if len(run) == 1 else f"HE{run[0]} to HE{run[-1]}" for run in runs)
