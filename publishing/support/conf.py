"""Named settings, each declared beside the code that uses it."""

import os
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, TypeVar, cast

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

T = TypeVar("T", int, float, Decimal, str, bool, tuple[str, ...])

DECLARED: dict[str, "Setting[Any]"] = {}
SWITCHES = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Setting(Generic[T]):
    """A value taken from Django's settings, else the environment, else its default."""

    name: str
    default: T
    help: str

    def __post_init__(self) -> None:
        if DECLARED.setdefault(self.name, self) != self:
            raise ValueError(f"{self.name} is declared twice.")

    def get(self) -> T:
        if settings.configured and hasattr(settings, self.name):
            return cast(T, getattr(settings, self.name))
        text = os.environ.get(self.name, "").strip()
        if not text:
            return self.default
        try:
            return cast(T, self._parse(text))
        except (ValueError, KeyError, ArithmeticError):
            raise ImproperlyConfigured(f"{self.name}={text!r} is not a value like {self.default!r}.") from None

    def _parse(self, text: str) -> object:
        if isinstance(self.default, bool):
            return SWITCHES[text.lower()]
        if isinstance(self.default, tuple):
            return tuple(part.strip() for part in text.split(",") if part.strip())
        return type(self.default)(text)
