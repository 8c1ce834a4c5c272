"""A digest of all that a bid is judged by. An open bid whose digest is out of date is judged again.

A digest takes in only what can bear on its bid, so one SC's level request does not stir the whole market.
"""

import hashlib
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

from django.db.models import Count, Max

from cmri.reports import bid_inputs, default_bids, reference_inputs
from cmri.reports.notices import VIRTUAL_BID_SUSPENSION_NOTICES
from cmri.reports.sibr import SIBR_SELF_SCHEDULE_CONTRACTS
from oasis.reports.atlas import CONVERGENCE_NODES, LAPS, TRADING_HUBS
from oasis.reports.atlas_maps import SCHEDULING_POINT_TIES
from oasis.reports.transmission import CURRENT_TRANSMISSION_USAGE
from participants.bids import awards, levels, windows
from participants.bids.applied import MASTER_FILE
from participants.bids.bid import DAM, RTM, STANDING
from participants.bids.facts import Caps
from participants.bids.models import BidRecord, Window
from participants.core.reference import Reference, Version, bearing_on
from publishing import calendar, gate
from publishing.declare import SC, Report
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import SYSTEM
from reference_levels.conf import SETTINGS

OWN = (*levels.ENERGY_REPORTS, default_bids.DEFAULT_COMMITMENT_COSTS, default_bids.REVISED_COMMITMENT_COSTS)
"""One SC's rows of these say nothing of another's bids."""
_PHYSICAL = (
    *MASTER_FILE,
    bid_inputs.RA_CAPACITY,
    bid_inputs.NET_BENEFITS_THRESHOLDS,
    default_bids.OPPORTUNITY_COSTS,
    default_bids.MONTHLY_OPPORTUNITY_COSTS,
    reference_inputs.GRID_MANAGEMENT_CHARGES,
    reference_inputs.NEGOTIATED_ENERGY_BIDS,
    SIBR_SELF_SCHEDULE_CONTRACTS,
)
SHARED = {
    "GENERATOR": _PHYSICAL,
    "LOAD": _PHYSICAL,
    "INTERTIE": (*_PHYSICAL, SCHEDULING_POINT_TIES, CURRENT_TRANSMISSION_USAGE),
    "VIRTUAL": (
        *(CONVERGENCE_NODES, LAPS, TRADING_HUBS, VIRTUAL_BID_SUSPENSION_NOTICES),
        *(bid_inputs.CONVERGENCE_ENTITIES, bid_inputs.POSITION_LIMITS),
    ),
}
"""By resource type, the other reports that its bids are judged against. The caps are taken by their values."""


class Sort(NamedTuple):
    """What the bids of a trade date that share a digest have in common."""

    sc: str
    market: str
    resource_type: str
    follows_cap: bool

    @classmethod
    def of(cls, record: BidRecord) -> "Sort":
        return cls(record.sc, record.market, record.resource_type, record.follows_cap)


class Basis:
    """The digests of one trade date, under one state of its caps."""

    def __init__(self, reference: Reference, caps: Caps) -> None:
        self.reference, self.caps, self.day = reference, caps, reference.day
        self._digests: dict[Sort, str] = {}

    def digest(self, sort: Sort) -> str:
        if sort not in self._digests:
            state = (sort, self._reports(sort), self._caps(sort), self._other_bids(sort), self._settings)
            self._digests[sort] = hashlib.blake2b(repr(state).encode(), digest_size=8).hexdigest()
        return self._digests[sort]

    def _reports(self, sort: Sort) -> object:
        head = self.reference.head
        if head is None:
            return None
        shared = (*SHARED[sort.resource_type], *(awards.RESULTS if sort.market == RTM else ()))
        own = _last_of_each_owner(self.day, sort.market, head)
        return _last_of(shared, self.day, head), own.get(owner_right(SC.kind, sort.sc))

    def _caps(self, sort: Sort) -> object:
        """Every bid is told which hours are raised. Only one that follows the cap rests on the prices."""
        caps = self.caps
        raised = [hour for hour in calendar.starts(self.day) if caps.is_raised(sort.market, hour)]
        prices = [*caps.import_prices.items(), *caps.verified.items()] if sort.follows_cap else []
        return raised, sorted((market, hour.timestamp(), float(price)) for (market, hour), price in prices)

    def _other_bids(self, sort: Sort) -> object:
        if sort.market == RTM:
            return self._is_day_ahead_closed
        if sort.resource_type != "VIRTUAL":
            return None
        partners = partners_of(self.reference, sort.sc)
        virtual = BidRecord.objects.filter(trade_date=self.day, resource_type="VIRTUAL", status__in=STANDING)
        return [virtual.filter(sc=sc).aggregate(Count("pk"), Max("pk")) for sc in partners]

    @cached_property
    def _is_day_ahead_closed(self) -> bool:
        """Real-time bids inherit from the clean day-ahead ones."""
        return Window.objects.filter(market=DAM, start=calendar.at(self.day)).exclude(closed_at=None).exists()

    @cached_property
    def _settings(self) -> object:
        applied_at = windows.master_file_applied(self.day)
        return self.caps.limits, SETTINGS["commitment_multiplier"].get(), applied_at and applied_at.timestamp()


def partners_of(reference: Reference, sc: str) -> list[str]:
    """Return the other SCs of its convergence bidding entity, with which it shares position limits."""
    report, column = bid_inputs.CONVERGENCE_ENTITIES, "convergence_bidding_entity"
    entities = [row[column] for row in reference.by(report, "sc").get(sc, ())]
    return sorted({row["sc"] for entity in entities for row in reference.by(report, column)[entity]} - {sc})


@lru_cache(maxsize=256)
def _last_of(reports: tuple[Report, ...], day: date, head: Version) -> int | None:
    entries = gate.ledger_for(SYSTEM).filter(bearing_on(reports, day), sequence__lte=head[0])
    last: int | None = entries.aggregate(last=Max("sequence"))["last"]
    return last


@lru_cache(maxsize=64)
def _last_of_each_owner(day: date, market: str, head: Version) -> dict[str, int]:
    entries = gate.ledger_for(SYSTEM).filter(bearing_on(OWN, day), market=market, sequence__lte=head[0])
    found = entries.order_by().values_list("owners").annotate(last=Max("sequence"))
    return {owner: last for owners, last in found for owner in owners}
