"""A trade as it is sent, and as the API gives it back."""

from typing import Any

from rest_framework import serializers

from participants.core import paging, replies
from participants.core.fields import Day, Flag, Instant, Item, Items, Name, Number, WholeNumber
from participants.trades.statuses import Status, TradeType

MAX_DEPENDS_ON = 1000


class SentTradeSerializer(Item):
    """Which fields a trade needs depends on its type, so `offers` checks that."""

    market = Name(required=False, help_text="DAM or RTM.")
    trade_type = Name(required=False, help_text=f"One of {', '.join(TradeType.values)}.")
    from_sc = Name(required=False, help_text="The seller.")
    to_sc = Name(required=False, help_text="The buyer.")
    location = Name(required=False, help_text="For APN and PHY.")
    product = Name(required=False, help_text="For AST: SPT, NST, RUT or RDT.")
    name = Name(required=False, help_text="For PHY.")
    depends_on = Name(
        MAX_DEPENDS_ON, required=False, help_text="For the seller of a PHY trade: its unit, or a trade that it bought."
    )
    interval_start = Instant(required=False, help_text="The start of the hour.")
    trade_date = Day(required=False, help_text="With `hour_ending`, in place of `interval_start`.")
    hour_ending = WholeNumber(required=False)
    mw = Number(required=False)
    cancel = Flag(required=False, help_text="Takes back your side.")


class SentTradesSerializer(replies.Sent):
    trades = Items(child=SentTradeSerializer())


class TradeOutcome(replies.ItemOutcomeSerializer):
    line = serializers.IntegerField(required=False, help_text="Where it was in a file.")
    trade = serializers.CharField(required=False, help_text="Its full name, as in the reports.")
    market = serializers.CharField(required=False)
    interval_start = serializers.DateTimeField(required=False)


class TradeOutcomes(replies.ItemOutcomesSerializer):
    rows = TradeOutcome(many=True)


class TradeSide(serializers.Serializer[Any]):
    sc = serializers.CharField()
    mw = serializers.FloatField()
    location = serializers.CharField(allow_null=True)
    received_at = serializers.DateTimeField()


class ListedTradeSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    trade = serializers.CharField(help_text="Its full name, as in the reports.")
    market = serializers.CharField()
    interval_start = serializers.DateTimeField()
    trade_date = serializers.DateField()
    hour_ending = serializers.IntegerField()
    closes_at = serializers.DateTimeField()
    trade_type = serializers.ChoiceField(TradeType.values)
    from_sc = serializers.CharField()
    to_sc = serializers.CharField()
    location = serializers.CharField(allow_null=True)
    product = serializers.CharField(allow_null=True)
    name = serializers.CharField(allow_null=True)
    depends_on = serializers.CharField(allow_null=True)
    status = serializers.CharField(help_text=f"One of {', '.join(Status.values)}.")
    status_at = serializers.DateTimeField()
    mw = serializers.FloatField()
    agreed_mw = serializers.FloatField(allow_null=True)
    mw_at_close = serializers.FloatField(allow_null=True)
    cpt_mw = serializers.FloatField(allow_null=True)
    cpt_hub = serializers.CharField(allow_null=True)
    messages = replies.RuleMessageSerializer(many=True)
    sides = TradeSide(many=True, help_text="What each party last sent.")


class ListedTradesSerializer(paging.Page):
    rows = ListedTradeSerializer(many=True)
