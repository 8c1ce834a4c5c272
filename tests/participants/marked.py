"""A bid, a trade and an instruction for the marked-values crawl, under a number that it tries in each route."""

from django.utils import timezone

from participants.ads.models import Instruction
from participants.bids.models import BidRecord, Window
from participants.trades.models import Trade
from publishing import calendar

TRADE_AND_INSTRUCTION_ROUTES = {"api-trades", "trades", "trade", "api-instructions", "dispatch", "instruction"}
ROUTES = {*TRADE_AND_INSTRUCTION_ROUTES, "api-bids", "api-bid", "api-clean-bids", "bids", "bid"}


def add_bid(number, day, owner, name, price):
    now, hour = timezone.now(), calendar.at(day)
    energy = [{"interval_start": calendar.iso(hour), "curve": [[0, price], [1, price]]}]
    sent = {"market": "DAM", "trade_date": day.isoformat(), "resource": name, "energy": energy}
    keys = dict(sc=owner, market="DAM", trade_date=day, period_start=hour, resource=name)
    BidRecord.objects.create(pk=number, **keys, sent=sent, sender="zqx", status="CLEAN", received_at=now, status_at=now)
    Window.objects.create(market="DAM", start=hour, closes_at=now, created_at=now, closed_at=now)


def add_trade_and_instruction(number, day, owner, name, mw):
    now, hour = timezone.now(), calendar.at(day)
    terms = dict(
        trade_type="PHY", from_sc=owner, to_sc=f"{owner}2", name=name, full_name=f"{owner}/{owner}2/PHY/{name}"
    )
    Trade.objects.create(pk=number, market="DAM", interval_start=hour, status="VALID", status_at=now, mw=mw, **terms)
    target = dict(sc=owner, resource=name, dot=mw, scheduled_mw=0)
    Instruction.objects.create(pk=number, interval_start=hour, issued_at=now, answer_by=now, **target)
