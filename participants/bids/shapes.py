"""A bid as it is sent, and as the API gives it back."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from participants.bids import bid as names
from participants.bids.bid import MARKETS, Curve, Status
from participants.core import paging, replies
from participants.core.fields import (
    Choice,
    Day,
    Flag,
    Id,
    Instant,
    Item,
    Items,
    Name,
    Number,
    WholeNumber,
    complain,
    is_number,
    shown,
)

MAX_POINTS = 100
RAMP_TYPES = (names.OPERATIONAL_RAMP, names.REGULATION_RAMP, names.RESERVE_RAMP)
TYPES = (*names.SELF_SCHEDULE_TYPES, *RAMP_TYPES)
POINT = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}


@extend_schema_field({"type": "array", "items": POINT, "maxItems": MAX_POINTS})
class CurveField(serializers.Field[Curve, Any, Any, Any]):
    """It is one field and not lists of lists of fields, because a request can hold a million points."""

    def to_internal_value(self, data: Any) -> Curve:
        if not isinstance(data, list | tuple) or len(data) > MAX_POINTS:
            complain(self, data, "is not a short list of points")
        for point in data:
            if not (
                isinstance(point, list | tuple) and len(point) == 2 and is_number(point[0]) and is_number(point[1])
            ):
                complain(self, data, f"has the point {shown(point)}, which is not two numbers")
        return tuple([(float(mw), float(price)) for mw, price in data])


class Part(Item):
    generated = serializers.BooleanField(read_only=True, help_text="Present if Gridpost added it.")


class EnergyCurve(Part):
    interval_start = Instant()
    curve = CurveField(help_text="MW and price at each point. The last point repeats the price before it.")
    configuration = Name(required=False)


class SelfSchedule(Part):
    interval_start = Instant()
    mw = Number()
    configuration = Name(required=False)
    type = Choice(TYPES, default="PT")
    contract = Name(required=False)
    reference = Name(required=False)
    supporting_resource = Name(required=False)
    price = Number(required=False)


class AncillaryService(Part):
    missing_rule = "B43"

    interval_start = Instant()
    product = Choice((*names.REGULATION, *names.RESERVES, *names.LOAD_FOLLOWING))
    mw = Number()
    configuration = Name(required=False)
    price = Number(required=False)
    self_provided = Flag(required=False)
    contingent = Flag(required=False)
    mileage_price = Number(required=False)
    opportunity_price = Number(required=False)


class RucOffer(Part):
    missing_rule = "B50"

    interval_start = Instant()
    mw = Number()
    configuration = Name(required=False)
    price = Number(required=False)


class StartUp(Part):
    missing_rule = "B22"

    cost = Number()
    configuration = Name(required=False)
    cooling_minutes = WholeNumber(required=False)
    minutes = WholeNumber(required=False)


class MinimumLoad(Part):
    missing_rule = "B22"

    cost = Number()
    configuration = Name(required=False)
    interval_start = Instant(required=False)


class Transition(Part):
    missing_rule = "B22"

    configuration = Name()
    to_configuration = Name()
    cost = Number()
    minutes = WholeNumber(required=False)


class Ramp(Part):
    missing_rule = "B28"

    type = Choice(TYPES)
    configuration = Name(required=False)
    curve = CurveField(required=False)
    rate = Number(required=False)


class Pumping(Part):
    missing_rule = "B32"

    interval_start = Instant()
    mw = Number()
    cost = Number()
    shut_down_cost = Number()


class CapacityLimit(Part):
    missing_rule = "B33"

    interval_start = Instant()
    mw = Number(required=False)
    limit_to_ra = Flag(required=False)


class EndOfHourCharge(Part):
    missing_rule = "B61"

    interval_start = Instant()
    min_state_of_charge = Number()
    max_state_of_charge = Number()


class DistributionFactor(Part):
    missing_rule = "B31"

    node = Name()
    factor = Number()


class BidTerms(Item):
    """What holds for a whole bid."""

    market = Choice(MARKETS)
    trade_date = Day()
    interval_start = Instant(required=False, help_text="The hour of a real-time bid.")
    resource = Name(required=False)
    node = Name(required=False)
    supply_demand = Choice(("SUPPLY", "DEMAND"), required=False)
    tie = Name(required=False)
    direction = Choice(("I", "E"), required=False)
    energy_product_type = Choice(names.ENERGY_PRODUCT_TYPES, required=False)
    wheel = Name(required=False)
    intertie_option = Choice(names.INTERTIE_OPTIONS, required=False)
    min_block_hours = WholeNumber(required=False)
    min_daily_energy = Number(required=False)
    max_daily_energy = Number(required=False)
    min_charge = Number(required=False)
    max_charge = Number(required=False)
    initial_charge = Number(required=False)


class WholeBid(BidTerms):
    energy = EnergyCurve(many=True, required=False)
    self_schedules = SelfSchedule(many=True, required=False)
    ancillary_services = AncillaryService(many=True, required=False)
    ruc = RucOffer(many=True, required=False)
    start_up = StartUp(many=True, required=False)
    minimum_load = MinimumLoad(many=True, required=False)
    transitions = Transition(many=True, required=False)
    ramps = Ramp(many=True, required=False)
    pumping = Pumping(many=True, required=False)
    capacity_limits = CapacityLimit(many=True, required=False)
    end_of_hour_charge = EndOfHourCharge(many=True, required=False)
    distribution = DistributionFactor(many=True, required=False)
    inadmissible = serializers.ListField(
        child=serializers.DateTimeField(), read_only=True, help_text="Present if its intertie is open in some hours."
    )


class KeptBid(WholeBid):
    def to_representation(self, instance: Any) -> Any:
        return instance  # It is stored in this very shape.


class BidsToSend(replies.Sent):
    bids = Items(child=WholeBid())


class BidsToCancel(replies.Sent):
    ids = serializers.ListField(child=Id())


class DayToCopy(replies.Sent):
    market = Choice(MARKETS)
    from_date = Day()
    trade_date = Day()


class BidHour(serializers.Serializer[Any]):
    id = serializers.IntegerField(allow_null=True)
    interval_start = serializers.DateTimeField()
    status = serializers.ChoiceField(list(map(str, Status)))


class BidOutcome(replies.ItemOutcomeSerializer):
    market = serializers.CharField(required=False)
    trade_date = serializers.DateField(required=False)
    resource = serializers.CharField(required=False, allow_blank=True)
    node = serializers.CharField(required=False, allow_blank=True)
    hours = BidHour(many=True, required=False, help_text="A real-time item is a bid for each hour that it names.")
    stands = KeptBid(many=True, required=False, help_text="In a dry run, what would stand if Gridpost changed it.")


class BidOutcomes(replies.ItemOutcomesSerializer):
    rows = BidOutcome(many=True)


class BidSerializer(replies.ItemOutcomeSerializer):
    sc = serializers.CharField()
    market = serializers.CharField()
    trade_date = serializers.DateField()
    resource = serializers.CharField(allow_blank=True)
    node = serializers.CharField(allow_blank=True)
    supply_demand = serializers.CharField(allow_blank=True)
    interval_start = serializers.DateTimeField(allow_null=True, help_text="The hour of a real-time bid.")
    generated = serializers.BooleanField()
    received_at = serializers.DateTimeField()
    status_at = serializers.DateTimeField()
    closes_at = serializers.DateTimeField()
    sent = KeptBid(allow_null=True)
    stands = KeptBid(allow_null=True, help_text="Null unless it is valid, modified or clean.")


class BidsSerializer(paging.Page):
    rows = BidSerializer(many=True)


class CleanBid(KeptBid):
    id = serializers.IntegerField()
    sc = serializers.CharField()
    generated = serializers.BooleanField()


class CleanBids(serializers.Serializer[Any]):
    periods = serializers.ListField(child=serializers.DateTimeField())
    rows = CleanBid(many=True)
