"""The formulas' constants, as settings."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from publishing.support.conf import Setting
from reference_levels.calculations.constants import Constants, table

_DEFAULTS = asdict(Constants())
_TABLES = ("energy_om_adders", "min_load_om_adders", "start_up_om_adders", "lmp_least_dispatches")
SETTINGS: dict[str, Setting[Any]] = {
    field.name: Setting(f"GRIDPOST_REFERENCE_{field.name.upper()}", _DEFAULTS[field.name], field.metadata["help"])
    for field in fields(Constants)
}


def constants() -> Constants:
    found = restored(spelled({name: setting.get() for name, setting in SETTINGS.items()}))
    for name in _TABLES:
        try:
            table(getattr(found, name))
        except ArithmeticError:
            raise ImproperlyConfigured(f"{SETTINGS[name].name} must be a list of NAME=number.") from None
    return found


def spelled(values: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON can hold them exactly."""
    return {name: str(value) if isinstance(value, Decimal | float) else value for name, value in values.items()}


def restored(values: Mapping[str, Any]) -> Constants:
    known: dict[str, Any] = {name: type(_DEFAULTS[name])(values[name]) for name in values.keys() & _DEFAULTS.keys()}
    return Constants(**known)
