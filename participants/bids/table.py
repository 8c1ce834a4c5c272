"""Bids, as the gate and the repairs know them."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from participants.bids import conf, feed, records
from participants.bids.bid import OPEN, STANDING, Status
from participants.bids.models import BidEvent, BidRecord, Filing
from participants.core.senders import FORMER_SENDER
from publishing import gate
from publishing.declare import AfterTradeDate
from publishing.declare.ownership import Transfer


def _move(bids: QuerySet[BidRecord], transfer: Transfer) -> list[str]:
    """A bid goes to the right owner with its history. If that SC has sent its own for the period, its own stands."""
    [wrong], [right] = transfer.wrong, transfer.right
    records.lock(wrong, right)
    moved = list(bids.filter(resource__in=transfer.names).order_by("pk"))
    theirs = BidRecord.objects.filter(sc=right, resource__in=transfer.names, status__in=STANDING)
    taken = {record.key for record in theirs.filter(period_start__in={record.period_start for record in moved})}
    changes = records.Changes(timezone.now())
    for record in moved:
        record.sc = right
        record.sender = record.sender and FORMER_SENDER
        if record.is_standing and record.key in taken:
            changes.end(record, Status.OBSOLETE, "A bid that its right owner sent already stands.")
    changes.save()
    BidRecord.objects.bulk_update(moved, ["sc", "sender"], batch_size=500)
    events = BidEvent.objects.filter(bid__in=moved)
    events.filter(status=Status.CANCELLED).update(messages=[])  # They name the account that cancelled.
    events.update(is_filed=False)
    Filing.objects.filter(bid__in=moved).delete()
    return [record.resource for record in moved]


BIDS = gate.register(
    gate.OwnedTable(
        model=BidRecord,
        title="bids",
        dated_by="trade_date",
        retention=lambda: AfterTradeDate(conf.KEEP_DAYS.get()),
        lasting=Q(status__in=OPEN),
        reports=feed.REPORTS,
        move=_move,
        catch_up=lambda: feed.publish_due(wait=True),
    )
)
