"""What the body of each request holds. A field of the wrong shape becomes a message under the request's first rule."""

import base64
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from participants.messages import Message
from participants.requests import evidence
from participants.requests.records import Rejected
from publishing import calendar
from publishing.faults import BadParameter

MARKETS = ("DAM", "RTM")
MAX_TEXT = 4000
MAX_LISTED = 500
MAX_AMOUNT = Decimal(10**9)
FIRST_DATE, LAST_DATE = date(2000, 1, 1), date(2199, 12, 31)


def amount(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(
        max_digits=None, decimal_places=None, min_value=Decimal(0), max_value=MAX_AMOUNT, **options
    )


def pairs(help_text: str) -> serializers.ListField:
    pair = serializers.ListField(child=amount(), min_length=2, max_length=2)
    return serializers.ListField(child=pair, min_length=1, max_length=MAX_LISTED, required=False, help_text=help_text)


def _plausible(day: date) -> None:
    if not FIRST_DATE <= day <= LAST_DATE:
        raise serializers.ValidationError(f"Give a date from {FIRST_DATE} to {LAST_DATE}.")


class InstantField(serializers.DateTimeField):
    def enforce_timezone(self, value: Any) -> Any:
        if value.tzinfo is None:
            raise serializers.ValidationError("Give its offset, as in 2026-07-16T19:00Z.")
        _plausible(value.date())
        return super().enforce_timezone(value)


class Strict(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            complaint = f"There is no such field. Use {', '.join(self.fields)}."
            raise serializers.ValidationError({unknown[0][:100]: [complaint]})
        return super().to_internal_value(data)


class EvidenceFile(Strict):
    name = serializers.CharField()
    content = serializers.CharField(help_text="The file, in base64.")


class Sent(Strict):
    sc = serializers.CharField(required=False)
    dry_run = serializers.BooleanField(required=False)
    evidence = EvidenceFile(many=True, required=False)


class MasterFileChange(Sent):
    resource = serializers.CharField(max_length=500)
    explanation = serializers.CharField(default="", allow_blank=True, allow_null=True)
    changes = serializers.DictField(help_text="Columns of master-file-resources, and lists of the other tables' rows.")


class AboutLevels(Sent):
    kind = serializers.ChoiceField(["automated", "manual", "claim"], required=False)
    explanation = serializers.CharField(default="", allow_blank=True, max_length=MAX_TEXT)


class AutomatedChange(AboutLevels):
    market = serializers.ChoiceField(MARKETS)
    resource = serializers.CharField(max_length=500)
    configuration = serializers.CharField(default="", allow_blank=True, max_length=500)
    trade_date = serializers.DateField(required=False, validators=[_plausible], help_text="All its hours still open.")
    interval_start = InstantField(required=False, default_timezone=calendar.BEGINNING.tzinfo)
    interval_end = InstantField(required=False, default_timezone=calendar.BEGINNING.tzinfo)
    energy = pairs("[MW, $/MWh] at each point of the default energy bid. The last point repeats the price before it.")
    start_up = pairs("[cooling minutes, $] for each step of the default start-up bid.")
    min_load = amount(required=False, help_text="$ an hour.")


class ResourceVolume(Strict):
    resource = serializers.CharField(max_length=500)
    mmbtu = amount(required=False, help_text="The gas that it expects to buy.")


class ManualChange(AboutLevels):
    market = serializers.ChoiceField(MARKETS)
    trade_date = serializers.DateField(validators=[_plausible])
    resources = serializers.ListField(child=ResourceVolume(), min_length=1, max_length=MAX_LISTED)
    fuel_price = amount(help_text="$/MMBtu before transport for gas; $/MWh at pmax for other fuels.")
    gas_hub = serializers.CharField(default="", allow_blank=True, max_length=500)
    quotes = pairs("[$/MMBtu, MMBtu] for each quote.")


class GasPurchase(Strict):
    price = amount()
    mmbtu = amount()
    advance = serializers.BooleanField(default=False)
    base_schedule = serializers.BooleanField(default=False)


class Claim(AboutLevels):
    request = serializers.CharField(max_length=100, help_text="The id of the capped or unapproved request.")
    purchases = serializers.ListField(child=GasPurchase(), required=False, max_length=MAX_LISTED)
    fuel_price = amount(required=False, help_text="For other fuels than gas, $/MWh at pmax.")


class Action(Strict):
    action = serializers.CharField(help_text="One of the request's `actions`.")
    text = serializers.CharField(default="", allow_blank=True, max_length=MAX_TEXT)
    date = serializers.DateField(
        required=False, validators=[_plausible], help_text="When a Master File change takes effect, or a bar starts."
    )
    evidence = EvidenceFile(many=True, required=False)


def read(shape: type[Strict], document: Mapping[str, Any], rule: str) -> dict[str, Any]:
    """Raises `Rejected`."""
    serializer = shape(data=document)
    if not serializer.is_valid():
        raise Rejected(*(Message(rule, text) for text in _flattened(serializer.errors)))
    return dict(serializer.validated_data)


def _flattened(errors: Any, place: str = "") -> Iterator[str]:
    if isinstance(errors, Mapping):
        for name, inner in errors.items():
            step = f"[{name}]" if isinstance(name, int) else "" if name == "non_field_errors" else f".{name}"
            yield from _flattened(inner, place + step)
    elif isinstance(errors, list):
        for inner in errors:
            yield from _flattened(inner, place)
    else:
        yield f"{place.removeprefix('.')}: {errors}"


def files_in(document: Mapping[str, Any]) -> list[evidence.File]:
    """Raises `BadParameter` or `Refused`."""
    given = EvidenceFile(data=document.get("evidence", []), many=True)
    if not given.is_valid():
        raise BadParameter("evidence", "evidence must be a list of files, each with a name and its content in base64.")
    files = []
    for file in given.validated_data:
        try:
            content = base64.b64decode("".join(file["content"].split()), validate=True)
        except ValueError:
            raise BadParameter("evidence", f"The content of {file['name'][:100]!r} is not base64.") from None
        files.append(evidence.checked(file["name"], content))
    return files
