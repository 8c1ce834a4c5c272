"""The fields that items are declared with. They take nothing on trust: "5" is no number, and nor is true."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cache
from typing import Any, NoReturn

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from participants.core.messages import Message, Rejected
from publishing.api.shapes import UNKNOWN, Strict, complaints, spelt

LARGEST = 1e15
LARGEST_WHOLE = 1e6
MAX_NAME = 100
MAX_SHOWN = 60
YEARS = range(2000, 2200)
NAMES_ITS_FIELD = "worded"
"""This is the code of a complaint that is a whole sentence. A complaint may also have its rule for a code."""


def is_number(value: object) -> bool:
    """JSON's true is no number, and nor is NaN, or one too large to calculate with."""
    return isinstance(value, int | float) and not isinstance(value, bool) and -LARGEST < value < LARGEST


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= MAX_SHOWN else f"{text[:MAX_SHOWN]}…"


def complain(field: serializers.Field[Any, Any, Any, Any], value: object, fault: str) -> NoReturn:
    raise serializers.ValidationError(f"{field.field_name} {shown(value)} {fault}.".lstrip(), code=NAMES_ITS_FIELD)


@extend_schema_field({"type": "string"})
class Name(serializers.Field[str, Any, str, Any]):
    def __init__(self, longest: int = MAX_NAME, **options: Any) -> None:
        super().__init__(**options)
        self.longest = longest

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or len(data) > self.longest or not data.isprintable():
            complain(self, data, f"is not a name of at most {self.longest:,} characters")
        return data


class Choice(serializers.ChoiceField):
    """It takes lower case too."""

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or data.upper() not in self.choices:
            complain(self, data, f"is not one of {', '.join(self.choices)}")
        return data.upper()


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if not is_number(data):
            complain(self, data, "is not a number")
        return float(data)


class WholeNumber(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if not is_number(data) or not float(data).is_integer() or abs(data) > LARGEST_WHOLE:
            complain(self, data, "is not a whole number below a million")
        return int(data)


class Id(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if type(data) is not int or not 0 < data < 2**62:
            complain(self, data, "is not an id")
        return data


class Flag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            complain(self, data, "is not true or false")
        return data


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = value
        with suppress(TypeError, ValueError):
            day = date.fromisoformat(value)
        if not isinstance(day, date) or day.year not in YEARS:
            complain(self, value, "is not a date such as 2026-07-15")
        return day


class Instant(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        instant = value
        with suppress(TypeError, ValueError):
            instant = datetime.fromisoformat(value)
        if not isinstance(instant, datetime) or instant.tzinfo is None or instant.year not in YEARS:
            complain(self, value, "is not an instant with its offset, such as 2026-07-15T07:00:00Z")
        return instant.astimezone(UTC)


class Item(Strict):
    """One bid, trade or answer, or a part of one. A null or an empty string is the same as leaving a field out."""

    missing_rule = ""
    """The rule that asks for its required fields, if that is not the rule for its form."""

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for field in fields.values():
            field.allow_null = not (field.required or field.read_only)
        return fields

    def run_validation(self, data: Any = None) -> Any:
        if not isinstance(data, Mapping):
            raise serializers.ValidationError([f"It must be an object, not {shown(data)}."])
        given = {name: value for name, value in data.items() if value not in (None, "") or name not in self.writable}
        missing = [name for name, field in self.writable.items() if field.required and name not in given]
        if missing and given.keys() <= self.writable.keys():
            complaint = f"{' and '.join(missing)} must be given."
            raise serializers.ValidationError({missing[0]: [complaint]}, code=self.missing_rule or NAMES_ITS_FIELD)
        return super().run_validation(given)


class Items(serializers.ListField):
    """A body's list of items. Each is checked in its own turn, so that one fault does not refuse the others."""

    def run_child_validation(self, data: Any) -> Any:
        return data


@cache
def _checker(shape: type[Strict]) -> Strict:
    """Making a serializer costs more than checking an item with it."""
    return shape()


def read(shape: type[Strict], item: object, rule: str) -> dict[str, Any]:
    """Return an item's values, or raise `Rejected` with a message for each fault, under `rule` or the fault's own."""
    try:
        return dict(_checker(shape).run_validation(item))
    except serializers.ValidationError as error:
        raise Rejected(*(_message(rule, *found) for found in complaints(error.detail))) from None


def _message(rule: str, path: tuple[str | int, ...], complaint: Any) -> Message:
    has_rule = complaint.code.isupper()
    names_its_field = has_rule or complaint.code in (NAMES_ITS_FIELD, UNKNOWN)
    place = spelt(path[:-1] if names_its_field else path)
    return Message(complaint.code if has_rule else rule, f"{place}: {complaint}" if place else str(complaint))
