"""The run behind published adders, gathered again for the working. The solver's answer is kept, so it is not run."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import polars as pl

from reference_levels.bids.case import Case
from reference_levels.calculations.working import BadInput
from reference_levels.models import OpportunityRun
from reference_levels.opportunity.study import Study


@dataclass(frozen=True)
class Replay:
    case: Case
    runs: list[dict[str, Any]]
    limits: list[dict[str, Any]]
    hours: pl.DataFrame
    """Each hour's forecast `price`, and the `configuration` and `mw` of the base run."""


def successes(resource: str, month: date, as_of: datetime | None) -> list[OpportunityRun]:
    """Newest first."""
    runs = OpportunityRun.objects.filter(resource=resource, month=month, fault="").exclude(finished_at=None)
    return list((runs.filter(finished_at__lte=as_of) if as_of else runs).order_by("-pk"))


def replay(runs: list[OpportunityRun], published: pl.DataFrame) -> Replay | None:
    """Return the latest run that gave these rows, if its inputs still give the problem that it solved."""
    wanted = set(published.select("sc", "configuration", "limitation_type", "adder").rows())
    run = next((run for run in runs if wanted <= _rows_of(run)), None)
    if run is None:
        return None
    study = Study(run)
    try:
        if study.digest != run.digest:
            return None
    except (BadInput, ArithmeticError):
        return None
    study.outlook.cite_prices()
    hourly = [(name, mw) for hours, name, mw in run.answer["schedule"] for _ in range(hours)]
    schedule = pl.DataFrame(hourly, schema={"configuration": pl.String, "mw": pl.Float64}, orient="row")
    hours = study.outlook.hours.drop("month").hstack(schedule)
    return Replay(study.case, run.answer["adders"], run.answer["limits"], hours)


def _rows_of(run: OpportunityRun) -> set[tuple[Any, ...]]:
    return {(run.sc, each["configuration"], each["limitation_type"], each["adder"]) for each in run.answer["adders"]}
