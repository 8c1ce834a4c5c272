"""Each body and reply is declared once, as a serializer. That checks or writes it, and describes it in OpenAPI."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from rest_framework import serializers

from publishing.support.faults import BadParameter

UNKNOWN = "unknown"
MAX_NAME = 100


class Strict(serializers.Serializer[Any]):
    """A misspelt field is refused, not ignored."""

    @cached_property
    def writable(self) -> dict[str, Any]:
        return {name: field for name, field in self.fields.items() if not field.read_only}

    def to_internal_value(self, data: Any) -> Any:
        for name in data if isinstance(data, Mapping) else ():
            if name not in self.writable:
                complaint = f"There is no field {name[:MAX_NAME]!r}. Use {', '.join(self.writable)}."
                raise serializers.ValidationError({name[:MAX_NAME]: [complaint]}, code=UNKNOWN)
        return super().to_internal_value(data)


def checked(shape: type[Strict], given: object) -> dict[str, Any]:
    """Return a body's values. Its first fault is raised, and becomes a 400."""
    serializer = shape(data=given)
    if serializer.is_valid():
        return dict(serializer.validated_data)
    for path, complaint in complaints(serializer.errors):
        if complaint.code == UNKNOWN and len(path) == 1:
            raise BadParameter(ascii(path[0])[1:-1], str(complaint), serializer.writable)
    raise serializers.ValidationError(serializer.errors)


def complaints(errors: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    """Yield each of a serializer's errors, with the fields and list positions that lead to it."""
    if isinstance(errors, Mapping):
        for name, inner in errors.items():
            yield from complaints(inner, path if name == "non_field_errors" else (*path, name))
    elif isinstance(errors, list):
        for position, inner in enumerate(errors):
            yield from complaints(inner, (*path, position) if isinstance(inner, Mapping) else path)
    else:
        yield path, errors


def spelt(path: tuple[str | int, ...]) -> str:
    """Write a path as in `energy[0].curve`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")
