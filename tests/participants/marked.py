"""A trade and an instruction for the marked-values crawl, under a number that it tries in each route."""

from django.utils import timezone

from participants.ads.models import Instruction
from participants.trades.models import Trade
from publishing import calendar

ROUTES = {"api-trades", "trades", "trade", "api-instructions", "dispatch", "instruction"}


def add_trade_and_instruction(number, day, owner, name, mw):
    now, hour = timezone.now(), calendar.at(day)
    terms = dict(
        trade_type="PHY", from_sc=owner, to_sc=f"{owner}2", name=name, full_name=f"{owner}/{owner}2/PHY/{name}"
    )
    Trade.objects.create(pk=number, market="DAM", interval_start=hour, status="VALID", status_at=now, mw=mw, **terms)
    target = dict(sc=owner, resource=name, dot=mw, scheduled_mw=0)
    Instruction.objects.create(pk=number, interval_start=hour, issued_at=now, answer_by=now, **target)
