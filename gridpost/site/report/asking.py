"""The controls for a question, below a report's filters."""

from dataclasses import dataclass

from django.http import HttpRequest, QueryDict

from gridpost.site.report.selection import Selection
from publishing.api import params, questions
from publishing.declare import Report
from publishing.reads import resample
from publishing.reads.questions import Comparison, Question
from publishing.web import links, mistakes, wording

FIELDS = ("where", "is", "than")
"""A form cannot make a name such as `lmp__gt` without a script, so it sends these three."""
OPERATORS = {"gt": "above", "gte": "at least", "lt": "below", "lte": "at most"}
PERIODS = {"15min": "By 15 minutes", "30min": "By 30 minutes", resample.ALL: "The whole range"}
AGGREGATES = {"": "The usual", "mean": "Mean", "min": "Lowest", "max": "Highest", "sum": "Sum"}


def address_from_form(given: QueryDict) -> str | None:
    """Return the plain address for what the form sent, or None if it is plain already."""
    if not any(name in given for name in FIELDS):
        return None
    column, operator, value = (params.single(given, name) for name in FIELDS)
    blank = [name for name in questions.PARAMETERS if not any(given.getlist(name))]
    changes: dict[str, object] = dict.fromkeys([*FIELDS, *blank])
    # A function with no period is taken to be for the whole range, and a limit with no order is dropped.
    if "aggregate" not in blank and "resample" in blank:
        changes["resample"] = resample.ALL
    if "sort" in blank:
        changes["limit"] = None
    # Unticking the versions takes their columns away too.
    if "versions" in blank and "columns" not in blank:
        changes["columns"] = [name for name in given.getlist("columns") if not name.startswith("known_")] or None
    if value:
        changes[f"{column}__{operator}"] = value
    return links.changed(given, **changes)


def refused_comparison(request: HttpRequest) -> dict[str, str]:
    """Return the column and the operator of a comparison whose value was refused, so that they stay chosen."""
    mistake = mistakes.of(request).get("than")
    found = mistake and questions.COMPARISON.fullmatch(mistake.name)
    return found.groupdict() if found else {}


@dataclass
class Controls:
    selection: Selection

    @property
    def question(self) -> Question:
        return self.selection.question

    @property
    def shape(self) -> Report:
        return self.question.shape(self.selection.report)

    @property
    def is_in_use(self) -> bool:
        question = self.question
        asked = question.hours or question.aggregate or question.comparisons or question.limit or question.columns
        return bool(asked or question.has_versions or self.selection.query.known_at)

    @property
    def periods(self) -> dict[str, str]:
        report, query = self.selection.report, self.selection.query
        own = resample.grains_in(report, query)
        coarser = [name for name in resample.choices(report, query) if {resample.LENGTHS[name]} != own]
        return {name: PERIODS.get(name, f"By {name}") for name in [*coarser, self.question.period] if name}

    @property
    def aggregates(self) -> dict[str, str]:
        return AGGREGATES if self.periods else {}

    @property
    def has_hours(self) -> bool:
        return questions.has_hours(self.selection.report)

    @property
    def hours(self) -> str:
        return ",".join(filter(None, self.selection.params.getlist("hour_ending")))

    @property
    def numbers(self) -> list[str]:
        return questions.comparable(self.shape.measures)

    @property
    def operators(self) -> dict[str, str]:
        return OPERATORS

    @property
    def comparisons(self) -> list[tuple[str, str, str]]:
        """The parameter, value and label of each."""
        return [self._spelt(each) for each in self.question.comparisons]

    def _spelt(self, comparison: Comparison) -> tuple[str, str, str]:
        name = f"{comparison.column}__{comparison.operator}"
        value = params.single(self.selection.params, name)
        return name, value, f"{wording.heading(comparison.column)} {OPERATORS[comparison.operator]} {value}"

    @property
    def sort(self) -> str:
        return ",".join(self.selection.params.getlist("sort"))

    @property
    def orders(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name in self.numbers:
            found |= {f"-{name}": f"Highest {wording.heading(name)}", name: f"Lowest {wording.heading(name)}"}
        return found if not self.sort or self.sort in found else found | {self.sort: f"By {self.sort}"}

    @property
    def columns(self) -> list[str]:
        """Those chosen come first, so that sending the form keeps their order."""
        return list(dict.fromkeys([*self.question.columns, *self.shape.schema]))
