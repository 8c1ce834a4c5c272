"""The declared obligations as Markdown, for docs/timeline.md."""

from collections import defaultdict
from collections.abc import Iterator

from publishing.timeline.declare import Feed, Step
from publishing.timeline.obligations import OBLIGATIONS, SECTIONS, optional_feeds

MARKER = "<!-- The rest is generated. To refresh it: gridpost timeline docs docs/timeline.md -->"


def refreshed(page: str) -> str:
    return "\n".join([page.partition(MARKER)[0] + MARKER, *_lines(), ""])


def _lines() -> Iterator[str]:
    for heading, obligations in SECTIONS.items():
        yield from ("", f"## {heading}", "")
        yield from _head("Obligation", "Clause", "What", "Every", "Embargo", "Deadline", "Notes")
        for o in obligations:
            every = ", ".join(dict.fromkeys(step.every for step in o.steps)) or "event"
            deadlines = "<br>".join(map(_deadline, o.steps)) or "none"
            yield _row(f"`{o.id}`", o.clause, o.what, every, o.earliest and f"`{o.earliest}`", deadlines, o.note)
    yield from ("", "## The reports of each obligation", "", "Every other report is event-driven.", "")
    yield from _head("Obligation", "Reports and markets needed", "Optional")
    for o in OBLIGATIONS.values():
        yield _row(f"`{o.id}`", _reports(o.feeds()), _reports(optional_feeds(o)))


def _deadline(step: Step) -> str:
    name = f"{step.name}: " if step.name and not step.deadline.startswith(step.name) else ""
    marks = ["optional"] * step.optional + [f"**{step.basis}**"] * (step.basis != "document")
    rule = f"{name}{'again ' * bool(step.repeats)}{'at' if step.usual else 'by'} `{step.deadline}`"
    return ", ".join([rule, *marks])


def _reports(feeds: list[Feed]) -> str:
    markets = defaultdict(list)
    for report, market in feeds:
        markets[report.slug].append(market)
    return "; ".join(f"`{slug}` {', '.join(names)}".strip() for slug, names in sorted(markets.items()))


def _head(*names: str) -> tuple[str, str]:
    return _row(*names), "|" + "---|" * len(names)


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"
