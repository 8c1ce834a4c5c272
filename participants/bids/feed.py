"""What bids put in the outbox: their changes, as rows of the reports."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial
from itertools import groupby
from typing import Any

import polars as pl
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Count

from cmri.reports import sibr
from cmri.reports.reference import INTERTIE_TRANSACTION_IDS
from cmri.reports.reference_inputs import COST_VERIFIED_BIDS
from participants.bids import report_rows, windows
from participants.bids.bid import DAM, STANDING, Component, Status
from participants.bids.market_day import MarketDay
from participants.bids.models import BidEvent, BidRecord, Filing, Window
from participants.bids.report_rows import Row
from participants.core import outbox
from participants.core.outbox import Item
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.staging import Scope, Table, Terms, submit
from publishing.support import locks

BATCH_BIDS = {"DAM": 400, "RTM": 5000}
GROUP = ("interval_start", "product", "configuration")
TRANSACTIONS = sibr.SIBR_TRANSACTIONS
REPORTS = (TRANSACTIONS, sibr.SIBR_BID_AUDIT, sibr.SIBR_DISTRIBUTION_LOCATIONS, COST_VERIFIED_BIDS)


def publish_due(*, wait: bool = False) -> None:
    with locks.alone("bid reports", wait=wait) as is_alone:
        if not is_alone:
            return
        # A close goes on the record only once its bids have, so these are listed first.
        finished = list(Window.objects.filter(is_filed=False))
        if outbox.publish(outbox.Source("bids", _waiting, _take, _prepare)) and finished:
            items = [Item(f"{window.market} {calendar.iso(window.start)}", [window.pk]) for window in finished]
            outbox.publish(outbox.Source("closes of bidding", lambda: [items], partial(_take_windows, finished)))


def _waiting() -> Iterator[list[Item]]:
    """A batch is of one market and date. An item is all that happened to one SC's bids for one resource or node."""
    names = ("bid__market", "bid__trade_date", "bid__sc", "bid__resource", "bid__node")
    waiting = BidEvent.objects.filter(is_filed=False).values_list(*names).order_by(*names)
    counted = list(waiting.annotate(ids=ArrayAgg("pk"), bids=Count("bid", distinct=True)))
    for (market, day), found in groupby(counted, key=lambda row: row[:2]):
        batch, size = [], 0
        for _, _, sc, resource, node, ids, bids in found:
            batch.append(Item(f"{sc} {resource or node} {market} {day}", ids))
            size += bids
            if size >= BATCH_BIDS[market]:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


def _prepare(event_ids: list[int]) -> None:
    bids = BidRecord.objects.filter(pk__in=BidEvent.objects.filter(pk__in=event_ids).values("bid"))
    found = list(bids.only("market", "trade_date", "sc", "resource", "verified"))
    if not found:
        return
    market, day = found[0].market, MarketDay(found[0].trade_date)
    lost = [record for record in found if day.belongs_to_another(record.sc, record.resource)]
    if Filing.objects.filter(bid__in=lost).exists():
        _remove(market, day.day, lost)
    if any(record.verified is not None for record in found):
        _publish_verified(market, day)


def _take(event_ids: list[int]) -> list[Table]:
    events = list(BidEvent.objects.filter(pk__in=event_ids).order_by("pk"))
    bids = BidRecord.objects.in_bulk({event.bid_id for event in events})
    if not bids:
        return []
    filed = {filing.pk: filing.groups for filing in Filing.objects.filter(pk__in=bids)}
    day = MarketDay(bids[events[0].bid_id].trade_date)
    own = [record for record in bids.values() if not day.belongs_to_another(record.sc, record.resource)]
    rows, filings = _transactions(own, filed)
    tables = [
        Table(TRANSACTIONS, rows),
        outbox.table(sibr.SIBR_BID_AUDIT, _audit_rows(events, bids, day)),
        outbox.table(sibr.SIBR_DISTRIBUTION_LOCATIONS, [row for record in own for row in _distribution_rows(record)]),
        outbox.table(INTERTIE_TRANSACTION_IDS, _transaction_ids(own, day)),
    ]
    Filing.objects.filter(pk__in=filed).delete()
    Filing.objects.bulk_create(filings)
    BidEvent.objects.filter(pk__in=event_ids).update(is_filed=True)
    return tables


def _transactions(bids: Sequence[BidRecord], filed: dict[int, list[Any]]) -> tuple[pl.DataFrame, list[Filing]]:
    """A group that a bid has left, and no other has taken, becomes one row that has only a status."""
    rows: list[Row] = []
    filings: list[Filing] = []
    taken: set[tuple[object, ...]] = set()
    for record in (record for record in bids if record.is_standing):
        own: list[Row] = [row | {"bid_id": str(record.pk)} for row in report_rows.rows_of(record)]
        groups = sorted({(row["interval_start"], row["product"], row["configuration"]) for row in own})
        taken |= {(record.key, record.resource_type, *group) for group in groups}
        filings.append(Filing(bid=record, groups=[[hour.isoformat(), *rest] for hour, *rest in groups]))
        rows += own
    for record in bids:
        for hour, *rest in filed.get(record.pk, ()):
            group = (datetime.fromisoformat(hour), *rest)
            if (record.key, record.resource_type, *group) not in taken:
                taken.add((record.key, record.resource_type, *group))
                rows.append({**dict(zip(GROUP, group, strict=True)), "bid_id": str(record.pk), "submitted_by": None})
    if not rows:
        return pl.DataFrame(), filings
    common = outbox.table(TRANSACTIONS, [report_rows.common(record) for record in bids]).rows
    frame = outbox.table(TRANSACTIONS, rows).rows.join(common, on="bid_id", maintain_order="left")
    is_left = pl.col("submitted_by").is_null() & pl.col("bid_status").is_in([str(status) for status in STANDING])
    status = pl.when(is_left).then(pl.lit(str(Status.OBSOLETE))).otherwise("bid_status")
    return frame.with_columns(bid_status=status), filings


def _audit_rows(events: Sequence[BidEvent], bids: dict[int, BidRecord], day: MarketDay) -> list[Row]:
    # Statuses of one instant are a group, which is replaced whole.
    earlier = BidEvent.objects.filter(bid__in=bids, is_filed=True, at__in={event.at for event in events})
    rows = []
    for event in [*earlier.order_by("pk"), *events]:
        record = bids[event.bid_id]
        end = calendar.day_bounds(day.day)[1] if record.market == DAM else record.period_start + calendar.HOUR
        rows.append(
            {
                "interval_start": record.period_start,
                "interval_end": end,
                "market": record.market,
                "sc": record.sc,
                "resource_type": record.resource_type,
                "resource": "" if day.belongs_to_another(record.sc, record.resource) else record.resource,
                "node": record.node,
                "status_at": event.at,
                "bid_id": str(record.pk),
                "bid_status": event.status,
                "channel": event.channel,
                "errors": " ".join(f"{message['rule']}: {message['text']}" for message in event.messages),
            }
        )
    return rows


def _distribution_rows(record: BidRecord) -> list[Row]:
    if record.status != Status.CLEAN or Component.DISTRIBUTION not in (record.corrected or record.sent):
        return []
    keys = {"market": record.market, "sc": record.sc, "resource": record.resource}
    return [
        keys | {"interval_start": hour, "node": part.node, "gdf": part.factor}
        for part in record.as_it_stands().of(Component.DISTRIBUTION)
        for hour in windows.hours_of(record.market, record.period_start)
    ]


def _transaction_ids(bids: Sequence[BidRecord], day: MarketDay) -> list[Row]:
    """B5"""
    rows = {}
    for record in bids:
        key = (record.sc, record.resource)
        is_transaction = record.is_standing and "tie" in record.sent
        if is_transaction and key not in day.reference.by(INTERTIE_TRANSACTION_IDS, "sc", "transaction_id"):
            rows[key] = {
                "interval_start": calendar.at(day.day),
                "sc": record.sc,
                "transaction_id": record.resource,
                "tie": record.sent["tie"],
                "direction": record.sent["direction"],
                "energy_product_type": record.sent.get("energy_product_type", "FIRM"),
            }
    return list(rows.values())


def _replace(report: Report, market: str, day: date, rows: pl.DataFrame) -> None:
    scope = Scope(report, *calendar.day_bounds(day), [market])
    submit([Table(report, rows)] if rows.height else [], Terms(submitter=SYSTEM.name, replace=True, scopes=[scope]))


def _remove(market: str, day: date, lost: Sequence[BidRecord]) -> None:
    """A resource that has changed hands can have no new row under its old SC, so the old rows are taken out."""
    stored = gate.read(SYSTEM, TRANSACTIONS, Query.days(day, market=[market])).frame()
    is_lost = pl.col("bid_id").is_in([str(record.pk) for record in lost]).fill_null(value=False)
    _replace(
        TRANSACTIONS, market, day, stored.filter(~is_lost).select(*TRANSACTIONS.order, *TRANSACTIONS.measure_names)
    )


def _publish_verified(market: str, day: MarketDay) -> None:
    """`market-bid-caps` is derived from these."""
    rows = [
        {"interval_start": hour, "market": market, "sc": sc, "resource": resource, "price": price}
        for (each, sc, resource), prices in day.verified.items()
        if each == market and not day.belongs_to_another(sc, resource)
        for hour, price in prices.items()
    ]
    _replace(COST_VERIFIED_BIDS, market, day.day, outbox.table(COST_VERIFIED_BIDS, rows).rows)


def _take_windows(finished: Sequence[Window], ids: list[int]) -> list[Table]:
    checks, closes = [], []
    for window in (window for window in finished if window.pk in ids):
        for hour in windows.hours_of(window.market, window.start):
            keys = {"interval_start": hour, "market": window.market}
            if window.closed_at:
                closes.append(keys | {"closed_at": window.closed_at})
            checks.append(keys | {"checked_at": window.revalidated_at})
        # It may have moved on meanwhile, and is then published again.
        unmoved = Window.objects.filter(pk=window.pk, closed_at=window.closed_at, revalidated_at=window.revalidated_at)
        unmoved.update(is_filed=True)
    return [outbox.table(sibr.SIBR_BID_REVALIDATIONS, checks), outbox.table(sibr.SIBR_BID_CLOSES, closes)]
