"""Gathers the facts that one trade date's bids are judged against. Make one for each request or sweep."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from math import inf

import polars as pl

from cmri.reports import bid_inputs
from cmri.reports.day_ahead import ELS_INSTRUCTIONS
from cmri.reports.master_file import RESOURCES
from cmri.reports.notices import VIRTUAL_BID_SUSPENSION_NOTICES
from cmri.reports.reference_inputs import COST_VERIFIED_BIDS, MAXIMUM_IMPORT_BID_PRICES
from cmri.reports.sibr import SIBR_SELF_SCHEDULE_CONTRACTS
from oasis.reports.atlas import CONVERGENCE_NODES, LAPS, TRADING_HUBS
from oasis.reports.atlas_maps import SCHEDULING_POINT_TIES
from oasis.reports.price_indices import MARKET_BID_CAPS
from oasis.reports.prices import LMP_DAM
from oasis.reports.transmission import CURRENT_TRANSMISSION_USAGE
from participants.bids import awards, conf, levels, registry
from participants.bids.applied import AppliedReference
from participants.bids.basis import Basis, partners_of
from participants.bids.bid import DAM, RTM, STANDING, Bid, Component
from participants.bids.facts import Caps, Facts, Kind, Node, Unit
from participants.bids.models import BidRecord
from participants.core.reference import Row
from publishing import calendar, gate
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.models import Origin

Verified = dict[tuple[str, str, str], dict[datetime, float]]
"""By market, SC and resource."""


class MarketDay:
    def __init__(self, day: date, as_of: datetime | None = None) -> None:
        self.day, self.reference, self.limits = day, AppliedReference(day, as_of), conf.limits()
        self.hours = {start: calendar.hour_ending(start) for start in calendar.starts(day)}
        self.peak_hours = frozenset(filter(calendar.is_on_peak, self.hours))
        self._registered: dict[tuple[str, str], Facts] = {}
        self._positions: dict[tuple[str, str, str], dict[datetime, float]] = {}

    def facts(self, sc: str, bid: Bid) -> Facts:
        blank = Facts(hours=self.hours, peak_hours=self.peak_hours, caps=self.caps)
        if bid.is_virtual:
            kind = Kind.VIRTUAL_SUPPLY if bid.supply_demand == "SUPPLY" else Kind.VIRTUAL_DEMAND
            return replace(blank, unit=Unit(kind=kind), node=self._node(sc, bid))
        row = self.reference.resource(bid.resource)
        if row and row["sc"] != sc:
            return replace(blank, is_own=False)
        if row:
            facts = self._of_registered(blank, bid.market, row)
        elif bid.tie:
            ties = self.reference.by(SCHEDULING_POINT_TIES, "tie")
            facts = replace(blank, unit=registry.transaction_unit(bid), exists=bid.tie in ties if ties else None)
        else:
            facts = replace(blank, exists=False if self.reference.frame(RESOURCES).height else None)
        return replace(
            facts,
            caps=self.caps,
            contracts=self._contracts(sc, bid),
            open_hours=self._open_hours(facts.unit),
            supporters=self._supporters(bid),
        )

    def belongs_to_another(self, sc: str, resource: str) -> bool:
        row = self.reference.resource(resource)
        return row is not None and row["sc"] != sc

    def _of_registered(self, blank: Facts, market: str, row: Row) -> Facts:
        sc, resource = row["sc"], row["resource"]
        if (market, resource) not in self._registered:
            unit = registry.registered_unit(self.reference, row)
            periods = {"ALL": self.hours, "ON_PEAK": self.peak_hours, "OFF_PEAK": self.hours.keys() - self.peak_hours}
            has_results = market == RTM and self._has_results
            self._registered[market, resource] = replace(
                blank,
                unit=unit,
                levels=levels.levels_of(self.reference, market, row, periods),
                import_bids=levels.import_bids(self.reference, market, row, periods)
                if unit.kind is Kind.IMPORT
                else {},
                ra_mw=self._ra_mw(sc, resource),
                net_benefits=self._net_benefits,
                awards=awards.awards_of(self.reference, sc, resource) if has_results else None,
                day_ahead_bid=self._day_ahead_bid(sc, resource) if market == RTM else None,
            )
        return self._registered[market, resource]

    @cached_property
    def _has_results(self) -> bool:
        return awards.are_released(self.reference)

    def has_day_ahead_results(self) -> bool:
        return self._has_results or gate.releases(SYSTEM, LMP_DAM).filter(trade_date=self.day, market=DAM).exists()

    def is_frozen(self, sc: str, resource: str) -> bool:
        """B4: an extremely long-start resource that has been committed for the day."""
        return (sc, resource) in self.reference.by(ELS_INSTRUCTIONS, "sc", "resource")

    def owing_bids(self, market: str) -> list[Row]:
        """The registered resources for which the close may have to generate a bid."""
        names = {name for _, name in self.reference.by(bid_inputs.RA_CAPACITY, "sc", "resource")}
        if market == RTM:
            names |= awards.awarded_resources(self.reference)
        return [row for name in sorted(names) if (row := self.reference.resource(name))]

    def _day_ahead_bid(self, sc: str, resource: str) -> Bid | None:
        standing = BidRecord.objects.filter(sc=sc, market=DAM, period_start=calendar.at(self.day), status__in=STANDING)
        record = standing.filter(resource=resource).first()
        return record.as_it_stands() if record else None

    def _ra_mw(self, sc: str, resource: str) -> dict[datetime, float] | None:
        loaded = self.reference.by(bid_inputs.RA_CAPACITY, "sc", "resource")
        return {row["interval_start"]: row["mw"] or 0 for row in loaded.get((sc, resource), ())} if loaded else None

    @cached_property
    def _net_benefits(self) -> dict[datetime, float] | None:
        for row in self.reference.frame(bid_inputs.NET_BENEFITS_THRESHOLDS).iter_rows(named=True):
            return {hour: row["on_peak" if hour in self.peak_hours else "off_peak"] for hour in self.hours}
        return None

    def _contracts(self, sc: str, bid: Bid) -> dict[tuple[str, str, datetime], float] | None:
        named = {part.contract for part in bid.of(Component.SELF_SCHEDULE) if part.contract}
        loaded = self.reference.by(SIBR_SELF_SCHEDULE_CONTRACTS, "market", "sc", "crn") if named else {}
        rows = [row for contract in named for row in loaded.get((bid.market, sc, contract), ())]
        entitlements = {(row["crn"], row["contract_type"], row["interval_start"]): row["mw"] or 0 for row in rows}
        return entitlements if loaded else None

    def _supporters(self, bid: Bid) -> frozenset[str]:
        named = {part.supporting_resource for part in bid.of(Component.SELF_SCHEDULE) if part.supporting_resource}
        return frozenset(name for name in named if (row := self.reference.resource(name)) and row["export_support"])

    def _open_hours(self, unit: Unit) -> frozenset[datetime] | None:
        usage = self.reference.by(CURRENT_TRANSMISSION_USAGE, "interface") if unit.tie else {}
        if unit.tie not in usage:
            return None
        open_hours = frozenset(self.hours)
        for tie in filter(None, [unit.tie, unit.alternate_tie]):
            shut = defaultdict(set)
            for row in usage.get(tie, ()):
                if row["hourly_ttc"] == 0:
                    shut[row["interval_start"]].add(row["direction"])
            open_hours &= {hour for hour, directions in shut.items() if len(directions) > 1}
        return open_hours

    @cached_property
    def verified(self) -> Verified:
        """Cost-verified prices: those of bids taken here, and those that the operator loaded for other resources."""
        found: Verified = defaultdict(dict)
        for row in self.reference.frame(COST_VERIFIED_BIDS).drop_nulls("price").iter_rows(named=True):
            found[row["market"], row["sc"], row["resource"]][row["interval_start"]] = row["price"]
        records = BidRecord.objects.filter(trade_date=self.day, verified__isnull=False)
        taken = list(records.values_list("market", "sc", "resource", "status", "verified"))
        found |= {(market, sc, resource): {} for market, sc, resource, _, _ in taken}
        for market, sc, resource, status, prices in taken:
            if prices and status in STANDING:
                found[market, sc, resource] |= {datetime.fromisoformat(hour): price for hour, price in prices.items()}
        return found

    @cached_property
    def caps(self) -> Caps:
        highest: dict[tuple[str, datetime], float] = {}
        for (market, _, _), prices in self.verified.items():
            for hour, price in prices.items():
                highest[market, hour] = max(price, highest.get((market, hour), 0))
        return replace(self._loaded_caps, verified=highest)

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.reference, self.caps)

    def read_bids_afresh(self) -> None:
        """Others may have sent bids since the verified prices were read."""
        for name in ("verified", "caps", "basis"):
            self.__dict__.pop(name, None)
        self._positions.clear()

    def note_verified(self, record: BidRecord, hours: list[datetime], prices: dict[datetime, float]) -> None:
        """A bid that now stands has these verified prices in its hours, and no others."""
        key = (record.market, record.sc, record.resource)
        if prices or key in self.verified:
            kept = {hour: price for hour, price in self.verified[key].items() if hour not in hours}
            self.verified[key] = kept | prices
            self.__dict__.pop("caps", None)
            self.__dict__.pop("basis", None)

    @cached_property
    def _loaded_caps(self) -> Caps:
        prices = self.reference.frame(MAXIMUM_IMPORT_BID_PRICES).drop_nulls("price")
        raised = self.reference.frame(MARKET_BID_CAPS).filter(pl.col("bid_cap") > self.limits.soft_cap)
        if raised.height:
            # A derived cap follows these very bids, a little late.
            loaded = gate.releases(SYSTEM, MARKET_BID_CAPS).filter(trade_date=self.day).exclude(origin=Origin.DERIVED)
            raised = raised.filter(pl.col("publication").is_in(list(loaded.values_list("sequence", flat=True))))
        return Caps(
            limits=self.limits,
            import_prices={(m, hour): price for m, hour, price in prices["market", "interval_start", "price"].rows()},
            declared=frozenset(raised["market", "interval_start"].rows()),
        )

    def _node(self, sc: str, bid: Bid) -> Node:
        eligible = self.reference.by(CONVERGENCE_NODES, "node")
        entities = self.reference.by(bid_inputs.CONVERGENCE_ENTITIES, "sc")
        limit = self._position_limit(bid)
        return Node(
            is_eligible=bid.node in eligible if eligible else None,
            node_type=next((row["node_type"] or "" for row in eligible.get(bid.node, ())), ""),
            entities=len(entities.get(sc, ())) if entities else None,
            position_limit=limit,
            others_mw=self._others_mw(sc, bid) if limit not in (None, inf) else {},
            suspended=self._suspended(sc, bid.node),
        )

    def _position_limit(self, bid: Bid) -> float | None:
        limits = self.reference.by(bid_inputs.POSITION_LIMITS, "node")
        areas = self.reference.by(LAPS, "node").get(bid.node, ())
        is_default_area = any(bid.node.startswith("DLAP") or row["node_type"] == "DPZ" for row in areas)
        if is_default_area or bid.node in self.reference.by(TRADING_HUBS, "node"):
            return inf
        given = [row[f"{bid.supply_demand.lower()}_mw"] for row in limits.get(bid.node, ())]
        return min((mw for mw in given if mw is not None), default=inf) if limits else None

    def _others_mw(self, sc: str, bid: Bid) -> dict[datetime, float]:
        total: dict[datetime, float] = defaultdict(float)
        for other in partners_of(self.reference, sc):
            for hour, mw in self._position(other, bid).items():
                total[hour] += mw
        return total

    def _position(self, sc: str, bid: Bid) -> dict[datetime, float]:
        key = (sc, bid.node, bid.supply_demand)
        if key not in self._positions:
            standing = BidRecord.objects.filter(sc=sc, trade_date=self.day, status__in=STANDING)
            record = standing.filter(node=bid.node, supply_demand=bid.supply_demand).first()
            theirs = record.as_it_stands() if record else None
            self._positions[key] = {hour: theirs.top_mw(hour) for hour in theirs.hours} if theirs else {}
        return self._positions[key]

    @cached_property
    def _suspensions(self) -> list[Row]:
        """A notice may have begun long before, so these are not found by trade date."""
        end = calendar.day_bounds(self.day)[1]
        query = Query(end=end, as_of=self.reference.as_of)
        return gate.read(SYSTEM, VIRTUAL_BID_SUSPENSION_NOTICES, query).frame().filter(action="SUSPENSION").to_dicts()

    def _suspended(self, sc: str, node: str) -> frozenset[datetime]:
        notices = [row for row in self._suspensions if row["sc"] == sc and row["node"] in ("", node)]
        terms = [(row["interval_start"], row["interval_end"] or calendar.FOREVER) for row in notices]
        return frozenset(
            hour for hour in self.hours for start, end in terms if start < hour + calendar.HOUR and hour < end
        )
