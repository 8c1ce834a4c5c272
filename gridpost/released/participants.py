"""The participants' own readers and parsers, from before they shared the gate and one kind of field."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from datetime import date, datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from rest_framework.exceptions import ValidationError

from participants.ads import listing as instructions
from participants.ads import shapes as answer_shapes
from participants.ads.table import INSTRUCTIONS
from participants.bids import parsing, submitting
from participants.bids.bid import Component
from participants.bids.table import BIDS
from participants.core import fields, senders
from participants.core.bodies import Body
from participants.core.messages import Outcome
from participants.trades import listing as trades
from participants.trades import matching
from participants.trades.table import TRADES
from publishing import calendar, gate
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import Viewer

Codes = Sequence[str] | None


def _of(scs: Codes, table: gate.OwnedTable[Any]) -> QuerySet[Any]:
    """None once meant every SC. It names no viewer, so it now gets nothing."""
    rights = frozenset({SC.kind, *(owner_right(SC.kind, sc) for sc in scs or ())})
    return gate.owned(Viewer("released", rights) if scs else None, table).unaudited()


def visible_bids(viewer: Viewer | None, sc: str = "") -> QuerySet[Any]:
    return gate.owned(viewer, BIDS, sc)


def note_read(viewer: Viewer, what: str, shown: Sequence[Any]) -> None:
    senders.record_read(viewer, what, Counter(item.sc for item in shown))


def visible_trades(scs: Codes) -> QuerySet[Any]:
    return _of(scs, TRADES)


def on_day(scs: Codes, day: date, market: str = "") -> QuerySet[Any]:
    start, end = calendar.day_bounds(day)
    found = visible_trades(scs).filter(interval_start__gte=start, interval_start__lt=end)
    return found.filter(market=market) if market else found


def shown_trades(viewer: Viewer, scs: Codes, found: Sequence[Any], what: str) -> list[dict[str, Any]]:
    senders.record_read(viewer, what, Counter(party for trade in found for party in trade.parties))
    return trades.rows(found, scs)


def visible_instructions(scs: Codes) -> QuerySet[Any]:
    return _of(scs, INSTRUCTIONS)


def between(scs: Codes, start: datetime, end: datetime) -> QuerySet[Any]:
    return visible_instructions(scs).filter(interval_start__gte=start, interval_start__lt=end)


def shown_instructions(viewer: Viewer, found: Sequence[Any], what: str) -> list[dict[str, Any]]:
    note_read(viewer, what, found)
    return instructions.as_rows(found)


def listed(viewer: Viewer, requests: QuerySet[Any]) -> list[Any]:
    return list(requests.defer("levels", "working"))


def take_bids(request: HttpRequest, body: Body) -> list[Outcome]:
    return submitting.SENDING.take_body(request, body).outcomes


def take_trades(request: HttpRequest, also: Collection[str] = ()) -> tuple[list[Outcome], bool]:
    receipt = matching.SENDING.take(request, also)
    return receipt.outcomes, receipt.dry_run


def _reader(field: Any) -> Callable[[object], Any]:
    def read(value: object) -> Any:
        try:
            return field.to_internal_value(value)
        except ValidationError as error:
            raise ValueError(*error.detail) from None

    return read


def _named(kind: type) -> tuple[str, ...]:
    return tuple(name for name, field in parsing.EVERY_FIELD.items() if isinstance(field, kind))


READERS = {name: _reader(field) for name, field in parsing.EVERY_FIELD.items()}
read_date = READERS["trade_date"]
NAMES, NUMBERS = _named(fields.Name), _named(fields.Number)
WHOLE_NUMBERS, FLAGS = _named(fields.WholeNumber), _named(fields.Flag)
SERVICE_TERMS = parsing.FIELDS[Component.SERVICE].optional[1:]
ANSWER_FIELDS = tuple(answer_shapes.DispatchAnswerSerializer().fields)
