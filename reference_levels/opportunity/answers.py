"""A study's answer, as a run keeps it."""

import time
from decimal import Decimal
from itertools import groupby
from typing import Any

from reference_levels.calculations import opportunity
from reference_levels.calculations.opportunity import NOISE, Adder
from reference_levels.calculations.unit_commitment import OFF, Schedule
from reference_levels.calculations.working import rounded
from reference_levels.opportunity.study import Study


def solve(study: Study, seconds: float) -> dict[str, Any]:
    """Raises `BadInput`, or `Unfinished` once the seconds are up."""
    if not study.allowances:
        return {"adders": [], "limits": [], "schedule": []}
    base, adders = opportunity.adders(study.problem, time.monotonic() + seconds)
    limits = _limits(study, base)
    return {
        "adders": [_adder(study, adder, base, limits) for adder in adders],
        "limits": limits,
        "schedule": _stretches(study, base),
    }


def _cents(value: float) -> float:
    return float(rounded(Decimal(f"{value:.6f}")))


def _limits(study: Study, base: Schedule) -> list[dict[str, Any]]:
    """An earlier SC's use is that SC's own, so what would give it away is left out."""
    is_shown = not study.counts_anothers_use
    return [
        {
            "limitation_type": each.limit.kind,
            "configuration": each.limit.configuration,
            "granularity": each.limit.granularity,
            "first_month": f"{each.first:%Y-%m}",
            "last_month": f"{each.last:%Y-%m}",
            "limitation": float(each.limit.amount),
            "actual_use": float(each.used) if is_shown else None,
            "base_limit": float(each.allowed) if is_shown else None,
            "base_use": round(use, 3) if is_shown else None,
            "binds": use > float(each.allowed) - 1 + NOISE,
        }
        for each, use in zip(study.allowances, base.uses, strict=True)
    ]


def _adder(study: Study, adder: Adder, base: Schedule, limits: list[dict[str, Any]]) -> dict[str, Any]:
    caps = study.problem.caps
    chosen = opportunity.drawn_on(caps, adder.kind, adder.configuration)
    tightest = limits[min(chosen, key=lambda n: caps[n].allowed - base.uses[n])]
    return {
        "limitation_type": adder.kind,
        "configuration": adder.configuration,
        "adder": _cents(adder.value),
        "base_profit": _cents(adder.base_profit),
        "limit_profit": _cents(adder.limit_profit),
        "uses_forgone": float(adder.uses),
        "base_limit": tightest["base_limit"],
        "base_use": tightest["base_use"],
        "months": len(study.outlook.months),
    }


def _stretches(study: Study, base: Schedule) -> list[tuple[int, str | None, float]]:
    """Return the schedule as a number of hours, a configuration (None when off) and MW, for each stretch."""
    hourly = zip(base.stages.tolist(), base.mw.round(3).tolist(), strict=True)
    return [
        (len(list(hours)), None if stage == OFF else study.problem.stages[stage].name, mw)
        for (stage, mw), hours in groupby(hourly)
    ]
