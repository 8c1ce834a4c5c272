"""Fields for what people type: times, dates and lists."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from django import forms
from django.utils import timezone

from publishing.api import params


class Moment(forms.DateTimeField):
    """A time on the page's clock, unless it has an offset.

    It is text, because a browser's own picker cannot tell the two 01:00 hours of autumn apart.
    """

    def __init__(self, label: str, help_text: str = "", *, required: bool = True) -> None:
        super().__init__(label=label, help_text=help_text, required=required)
        self.widget.attrs["placeholder"] = "YYYY-MM-DD HH:MM"
        self.error_messages["invalid"] = "Write a time as 2026-07-15 13:00, or with an offset: 2026-07-15T20:00Z."

    def prepare_value(self, value: object) -> object:
        return typed(value) if isinstance(value, datetime) else value

    def to_python(self, value: Any) -> datetime | None:
        try:
            return super().to_python(value)
        except forms.ValidationError as error:
            if error.code != "ambiguous_timezone":
                raise
            raise forms.ValidationError(_clock_change((error.params or {})["datetime"])) from None

    def validate(self, value: datetime | None) -> None:
        super().validate(value)
        _require_usual_year(value)


def typed(instant: datetime) -> str:
    """Write an instant as one would type it on this page. It has an offset only in the hour that is repeated."""
    local = timezone.localtime(instant)
    is_repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    shown = local if is_repeated else local.replace(tzinfo=None)
    return shown.isoformat(" ", "auto" if local.second or local.microsecond else "minutes")


def _clock_change(wall: datetime) -> str:
    first, second = (wall.replace(tzinfo=timezone.get_current_timezone(), fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        return f"There is no {wall:%H:%M} on that date, because the clocks go forward."
    return f"{wall:%H:%M} comes twice on that date. Write {typed(first)} for the first, or {typed(second)}."


class Day(forms.DateField):
    widget = forms.DateInput({"type": "date"})

    def validate(self, value: date | None) -> None:
        super().validate(value)
        _require_usual_year(value)


def _require_usual_year(value: date | None) -> None:
    if value and value.year not in params.YEARS:
        raise forms.ValidationError(f"The year must be from {params.YEARS[0]} to {params.YEARS[-1]}.")


class Words(forms.CharField):
    """Several names or numbers, separated by commas or spaces."""

    def __init__(self, kind: Callable[[str], object] = str, **options: Any) -> None:
        super().__init__(**options)
        self.kind = kind

    def clean(self, value: str) -> list[object]:
        try:
            return [self.kind(word) for word in super().clean(value).replace(",", " ").split()]
        except ValueError:
            raise forms.ValidationError("Give whole numbers, separated by commas.") from None


def serial(text: str) -> int:
    if not 0 < int(text) < 2**62:
        raise ValueError(text)
    return int(text)
