"""What the body of each request holds. A field of the wrong shape becomes a message under the request's first rule."""

import base64
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from cmri.reports.default_bids import LIMITATION_TYPE
from participants.core import paging, replies
from participants.core.fields import read as read
from participants.requests import evidence
from participants.requests.statuses import Kind
from publishing import calendar
from publishing.api.shapes import Strict
from publishing.support.faults import BadParameter

MARKETS = ("DAM", "RTM")
MAX_TEXT = 4000
MAX_LISTED = 500
MAX_AMOUNT = Decimal(10**9)
FIRST_DATE, LAST_DATE = date(2000, 1, 1), date(2199, 12, 31)
EARLIEST = "The first date that an undecided Master File change could take effect on."
TARGET = "The date by which the operator aims to have it in effect."


def amount(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(
        max_digits=None,
        decimal_places=None,
        min_value=Decimal(0),
        max_value=MAX_AMOUNT,
        coerce_to_string=False,
        **options,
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


class EvidenceFile(Strict):
    name = serializers.CharField()
    content = serializers.CharField(help_text="The file, in base64.")


class Sent(replies.Sent):
    evidence = EvidenceFile(many=True, required=False)


class MasterFileChange(Sent):
    resource = serializers.CharField(max_length=500)
    explanation = serializers.CharField(default="", allow_blank=True, allow_null=True)
    changes = serializers.DictField(help_text="Columns of master-file-resources, and lists of the other tables' rows.")


class AboutLevels(Sent):
    kind = serializers.ChoiceField(["automated", "manual", "claim", "override"], required=False)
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


class ActualUse(Strict):
    month = serializers.DateField(input_formats=["%Y-%m", "%Y-%m-01"], help_text="Such as 2026-06-01, or 2026-06.")
    limitation_type = serializers.ChoiceField(LIMITATION_TYPE.choices)
    configuration = serializers.CharField(default="", allow_blank=True, max_length=500)
    value = amount(help_text="Your whole count of starts, run hours or MWh, not its difference from the operator's.")


class Override(AboutLevels):
    resource = serializers.CharField(max_length=500)
    actuals = serializers.ListField(child=ActualUse(), min_length=1, max_length=MAX_LISTED)


class Action(Strict):
    action = serializers.CharField(help_text="One of the request's `actions`.")
    text = serializers.CharField(default="", allow_blank=True, max_length=MAX_TEXT)
    date = serializers.DateField(
        required=False, validators=[_plausible], help_text="When a Master File change takes effect, or a bar starts."
    )
    evidence = EvidenceFile(many=True, required=False)


class RequestedLevel(serializers.Serializer[Any]):
    resource = serializers.CharField()
    configuration = serializers.CharField(allow_blank=True)
    to_configuration = serializers.CharField(allow_blank=True)
    level = serializers.CharField()
    start_mw = serializers.FloatField(allow_null=True)
    end_mw = serializers.FloatField(allow_null=True)
    cooling_minutes = serializers.IntegerField(allow_null=True)
    asked = serializers.FloatField(allow_null=True)
    value = serializers.FloatField(allow_null=True)


class RequestOutcomeSerializer(replies.ItemOutcomeSerializer):
    id = serializers.CharField(allow_null=True, help_text="Null if nothing was stored.")  # type: ignore[assignment]
    levels = RequestedLevel(many=True, required=False)
    earliest_date = serializers.DateField(required=False, help_text=EARLIEST)
    target_date = serializers.DateField(required=False, help_text=TARGET)
    warnings = serializers.ListField(child=serializers.CharField(), required=False, help_text="About a workbook.")


class RequestSummary(serializers.Serializer[Any]):
    id = serializers.CharField()
    kind = serializers.ChoiceField(Kind.values)
    status = serializers.CharField()
    messages = replies.RuleMessageSerializer(many=True)
    sc = serializers.CharField(allow_blank=True, help_text="Empty if its resource was reassigned.")
    resources = serializers.ListField(child=serializers.CharField())
    market = serializers.CharField(allow_null=True)
    trade_date = serializers.DateField(allow_null=True)
    submitted_at = serializers.DateTimeField()
    due = serializers.DateTimeField(allow_null=True)
    about = serializers.CharField(allow_null=True, help_text="The request that an audit or a claim is about.")
    explanation = serializers.CharField(allow_blank=True)
    barred_from = serializers.DateField(allow_null=True)
    barred_through = serializers.DateField(allow_null=True)


class RequestListSerializer(paging.Page):
    rows = RequestSummary(many=True)


class RequestedEdit(serializers.Serializer[Any]):
    table = serializers.CharField()
    key = serializers.ListField(child=serializers.CharField(allow_blank=True))
    column = serializers.CharField(allow_blank=True)
    before = serializers.JSONField(allow_null=True)
    after = serializers.JSONField(allow_null=True)


class RequestStep(serializers.Serializer[Any]):
    subject = serializers.CharField(allow_blank=True)
    name = serializers.CharField()
    formula = serializers.CharField(allow_blank=True)
    value = serializers.FloatField(allow_null=True)
    unit = serializers.CharField(allow_blank=True)
    withheld = serializers.BooleanField()


class RequestEvent(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    by = serializers.CharField(allow_null=True)
    action = serializers.CharField()
    status = serializers.CharField()
    text = serializers.CharField(allow_blank=True)


class KeptEvidence(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    name = serializers.CharField()
    size = serializers.IntegerField()
    sha256 = serializers.CharField()


class RequestInFull(RequestSummary):
    earliest_date = serializers.DateField(required=False, help_text=EARLIEST)
    target_date = serializers.DateField(required=False, help_text=TARGET)
    changes = RequestedEdit(many=True)
    asked = serializers.DictField(help_text="The prices and hours that a reference level request gave.")
    levels = RequestedLevel(many=True)
    working = RequestStep(many=True)
    history = RequestEvent(many=True)
    evidence = KeptEvidence(many=True)
    followed_by = serializers.ListField(child=serializers.CharField())
    actions = serializers.ListField(child=serializers.CharField(), help_text="Those that are open to you.")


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
