"""Who may trade, and where, on one trade date (T3, T5), and what a physical trade may draw on (T10)."""

from dataclasses import replace
from datetime import date
from functools import cached_property

from cmri.reports.master_file import RESOURCES
from oasis.reports.atlas import APNODES, LAPS, TRADING_HUBS
from oasis.reports.atlas_maps import HUB_PNODE_MAP
from participants.bids.applied import AppliedReference
from participants.core.messages import Message, Rejected
from participants.core.reference import Row
from participants.trades.offers import Offer
from participants.trades.statuses import TradeType
from publishing.access.models import Entity
from publishing.declare import SC
from publishing.support.conf import Setting

ISO_AREA = Setting("GRIDPOST_ISO_AREA", "CISO", "The balancing area whose generators can back a physical trade.")
HUB, DEFAULT_LOAD_AREA = "TH", "DPZ"


class Places:
    def __init__(self, day: date) -> None:
        self.day = day
        self.reference = AppliedReference(day)

    def check(self, offer: Offer, sender: str) -> tuple[Offer, list[Message]]:
        """The offer as it is kept, and what its sender should know. Raises `Rejected`."""
        if offer.from_sc == offer.to_sc:
            raise Rejected(Message("T3", "from_sc and to_sc must differ."))
        if sender not in (offer.from_sc, offer.to_sc):
            raise Rejected(Message("T3", f"{sender} is sending, so it must be from_sc or to_sc."))
        if offer.cancel:
            return offer, []
        for party in (offer.from_sc, offer.to_sc):
            if party not in self._coordinators:
                raise Rejected(Message("T3", f"{party} is not a Scheduling Coordinator on {self.day}."))

        notes = self._check_location(offer)
        if offer.trade_type != TradeType.PHY:
            return offer, notes
        if sender == offer.to_sc:
            return replace(offer, depends_on=""), notes
        offer = replace(offer, depends_on=offer.depends_on or self._own_unit_named(offer))
        return offer, notes + self._check_source(offer)

    def is_source(self, sc: str, resource: str, location: str) -> bool:
        """Whether it is a generator that the SC schedules at that location."""
        if not self._has_master_file:
            return resource == location
        unit = self._generator(resource)
        return bool(unit and unit["sc"] == sc and location in (resource, unit["node"]))

    def hub_of(self, resource: str) -> str:
        """A unit's generation hub. Empty if none is listed."""
        unit = self.reference.resource(resource)
        rows = self.reference.by(HUB_PNODE_MAP, "node").get(unit["node"] if unit else resource)
        return max(rows, key=lambda row: row["interval_start"])["aggregate_node"] if rows else ""

    def _check_location(self, offer: Offer) -> list[Message]:
        if offer.trade_type == TradeType.APN:
            if not self.hubs_and_load_areas:
                return [Message("T5", "The location was not checked: no hubs or load areas are listed.")]
            if offer.location not in self.hubs_and_load_areas:
                raise Rejected(Message("T5", f"{offer.location} is neither a trading hub nor a default load area."))
        if offer.trade_type == TradeType.PHY:
            if not self._has_master_file:
                return [Message("T5", "The location was not checked: the Master File is not loaded.")]
            at_node = self.reference.by(RESOURCES, "node").get(offer.location, [])
            if not any(map(self._generator, [offer.location, *(row["resource"] for row in at_node)])):
                raise Rejected(Message("T5", f"{offer.location} is not a generator, or its node, in the ISO's area."))
        return []

    def _own_unit_named(self, offer: Offer) -> str:
        if not self.is_source(offer.from_sc, offer.location, offer.location):
            raise Rejected(Message("T2", "depends_on is missing. Name a unit of yours, or a trade that you bought."))
        return offer.location

    def _check_source(self, offer: Offer) -> list[Message]:
        if self.is_source(offer.from_sc, offer.depends_on, offer.location):
            return []
        unit = self.reference.resource(offer.depends_on)
        if unit and unit["sc"] == offer.from_sc:
            raise Rejected(Message("T10", f"{offer.depends_on} is not a generator at {offer.location}."))
        # The trade that it names may yet arrive, and the order of arrival must not matter.
        advice = f"so it must be a physical trade that you have bought at {offer.location} by the close"
        return [Message("T10", f"{offer.depends_on} is not a unit that you schedule, {advice}.")]

    def _generator(self, resource: str) -> Row | None:
        unit = self.reference.resource(resource)
        if not unit or unit["resource_type"] != "GEN" or unit["weim_participant"]:
            return None
        return unit if unit["baa"] in (None, "", ISO_AREA.get()) else None

    @cached_property
    def _has_master_file(self) -> bool:
        return not self.reference.frame(RESOURCES).is_empty()

    @cached_property
    def _coordinators(self) -> set[str]:
        entities = Entity.objects.filter(kind=SC.kind)
        return {entity.code for entity in entities if entity.is_in_force(self.day)}

    @cached_property
    def hubs_and_load_areas(self) -> set[str]:
        names = set(self.reference.frame(TRADING_HUBS)["node"])
        names.update(self.reference.frame(HUB_PNODE_MAP)["aggregate_node"])
        for node, kind in self.reference.frame(LAPS).select("node", "node_type").iter_rows():
            if kind in (None, "", DEFAULT_LOAD_AREA, "DLAP") or node.startswith("DLAP_"):
                names.add(node)
        for node, kind in self.reference.frame(APNODES).select("node", "node_type").iter_rows():
            if kind in (HUB, DEFAULT_LOAD_AREA):
                names.add(node)
        return names
