"""An automated request must have the default bid's own points, so its form starts from them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone

from participants.requests import deadlines
from participants.requests.views.forms import MARKETS, AutomatedForm
from publishing import calendar
from publishing.declare.viewers import Viewer
from publishing.market import money
from publishing.support.faults import BadParameter
from publishing.web import wording
from reference_levels import revised
from reference_levels.revised import Level, LevelKey, Levels
from reference_levels.revised.levels import ENERGY, MIN_LOAD, START_UP


def from_default_bid(viewer: Viewer, scs: list[str], typed: Mapping[str, Any]) -> AutomatedForm:
    """Return a form with what was typed, and with the default energy bid in the place of any other curve."""
    market = _read("market", typed) or MARKETS[0][0]
    start = _read("interval_start", typed)
    day = _read("trade_date", typed) or (calendar.trade_date(start) if start else _first_open_day(market))
    form = AutomatedForm(initial={**typed, "market": market, "trade_date": day}, scs=scs)
    resource = _read("resource", typed)
    if not resource or typed.get("sc") not in scs:
        return form

    try:
        by_hour = revised.defaults(typed["sc"], resource, market, day, viewer)
    except BadParameter:
        by_hour = {}
    # On-peak and off-peak hours may differ, so it is that of the first hour asked for.
    open_hours = deadlines.open_hours(market, day, timezone.now()) or calendar.starts(day)
    levels = by_hour.get(start) or by_hour.get(open_hours[0], {})
    configuration = _read("configuration", typed) or min((key.configuration for key in levels), default="")
    form.initial["configuration"] = configuration
    if curve := levels.get(LevelKey(ENERGY, configuration)):
        form.initial["energy"] = _points(curve)
        form.notice = f"The energy points are those of the {market} default bid for {wording.day(day)}."
    else:
        form.notice = f"No {market} default energy bid of {resource} is published for {wording.day(day)}."
    _tell_costs(form, levels, configuration)
    return form


def _read(name: str, typed: Mapping[str, Any]) -> Any:
    try:
        return AutomatedForm.base_fields[name].clean(typed.get(name))
    except forms.ValidationError:
        return None


def _first_open_day(market: str) -> date:
    today, now = calendar.today(), timezone.now()
    days = (today + ahead * calendar.DAY for ahead in range(3))
    return next((day for day in days if deadlines.open_hours(market, day, now)), today)


def _points(curve: Level) -> str:
    points = [*((step.start_mw, step.value) for step in curve), (curve[-1].end_mw, curve[-1].value)]
    return "\n".join(f"{_typed(mw)}, {_typed(price)}" for mw, price in points)


def _typed(number: Decimal | None) -> str:
    return "" if number is None else f"{number.normalize():f}"


def _tell_costs(form: AutomatedForm, levels: Levels, configuration: str) -> None:
    """These are told and not filled in, since whatever is filled in is asked for."""
    if steps := levels.get(LevelKey(START_UP, configuration)):
        costs = "; ".join(f"{step.cooling_minutes or 0}, {_typed(step.value)}" for step in steps)
        form.fields["start_up"].help_text = f"{form.fields['start_up'].help_text} The default is {costs}."
    if steps := levels.get(LevelKey(MIN_LOAD, configuration)):
        form.fields["min_load"].help_text = f"The default is {money(steps[0].value)}."
