"""How to ask an OASIS server for one report and market."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from urllib.parse import urlencode

import polars as pl

from oasis.mirror import parameters
from oasis.wire import registry
from oasis.wire.groups import Group
from oasis.wire.layout import Layout
from publishing.declare import Grain, Report
from publishing.support.fields import Span


@dataclass(frozen=True)
class Feed:
    report: Report
    market: str
    by_node: bool = False

    def __str__(self) -> str:
        return f"{self.report.slug} {self.market}".strip()

    @cached_property
    def layouts(self) -> list[Layout]:
        """Those of one queryname that can serve it, the fullest and newest first."""
        found = [
            layout
            for layout in registry.every_layout()
            if layout.report is self.report and not layout.latest and self.market in (layout.market_names or [""])
        ]
        found.sort(key=lambda layout: (not _is_partial(layout), max(layout.versions)), reverse=True)
        return [layout for layout in found if layout.query == found[0].query]

    @cached_property
    def groups(self) -> list[Group]:
        """The archives to fetch, for what SingleZip does not serve."""
        layout = self.layouts[0]
        found: dict[str, Group] = {}
        for group in registry.GROUPS.values() if layout.group_only else ():
            for part in group.parts:
                if part.query == layout.query and (not self.market or part.market in ("", self._run_id)):
                    found.setdefault(str(part), group)
        return list(found.values())

    @property
    def _run_id(self) -> str:
        return self.layouts[0].market_names.get(self.market, "")

    @property
    def node_parameter(self) -> str | None:
        layout = self.layouts[0]
        names = () if layout.group_only else layout.filters
        return next((name for name in names if layout.column_of(name.upper()) == "node"), None)

    @property
    def is_bundled(self) -> bool:
        """The server ignores the end of the request, and sends one period."""
        return bool(self.groups or (self.layouts[0].bundled_without and not self.by_node))

    @property
    def period(self) -> Grain:
        """What is asked for, and remembered, as one."""
        if self.groups:
            return self.groups[0].period
        is_real_time = self.layouts[0].grain_of(self.market) is not Grain.HOUR and self.report.finest_grain.seconds
        return Grain.HOUR if self.is_bundled and is_real_time else Grain.DAY

    @property
    def is_whole_truth(self) -> bool:
        """A reply holds every row of the intervals in it, so what it leaves out was removed upstream."""
        layout = self.layouts[0]
        return self.report.fits_in_days and not (self.by_node or layout.dated_by or _is_partial(layout))

    def gets_only_aggregates(self, *, of_gridpost: bool) -> bool:
        """A request for all nodes brings only the aggregate ones."""
        return self.layouts[0].query in parameters.AGGREGATES_ONLY and not (of_gridpost or self.by_node)

    def versions(self, *, of_gridpost: bool) -> list[int]:
        """In the order to try. Gridpost writes 0 for a missing value in some versions, so of it those come last."""
        ranked = sorted(self.layouts, key=lambda layout: of_gridpost and _fills_blanks(layout))
        known = [version for layout in ranked for version in sorted(layout.versions, reverse=True)]
        return [version for version in known if all(version in group.versions for group in self.groups)] or known

    def paths(self, span: Span, nodes: Sequence[str], version: int, *, of_gridpost: bool = False) -> list[str]:
        common = {"version": version, "startdatetime": _stamp(span[0]), "resultformat": 6}
        if self.groups:
            return [_path("GroupZip", {"groupid": group.id, **common}) for group in self.groups]
        layout = self.layouts[0]
        given = {"queryname": layout.query, **common, "enddatetime": _stamp(span[1])}
        given |= parameters.for_everything(layout.query)
        if self.market:
            run_id = (
                self._run_id if of_gridpost else parameters.ASKED_UNDER.get((layout.query, self.market), self._run_id)
            )
            given["market_run_id"] = run_id
            given[parameters.MARKET_PARAMETERS.get(layout.query, "market_run_id")] = run_id
        if list(layout.market_names.values()).count(self._run_id) > 1:
            market = pl.DataFrame({"market": [self.market]})
            telling = [name for name in layout.filters if layout.column_of(name.upper()) == "market"]
            given |= {name: market.select(layout.written(name.upper())).item() for name in telling}
        if self.by_node and self.node_parameter:
            given[self.node_parameter] = ",".join(nodes)
        elif self.gets_only_aggregates(of_gridpost=of_gridpost):
            given["grp_type"] = "ALL_APNODES"
        elif "grp_type" in layout.filters:
            given["grp_type"] = "ALL"
        return [_path("SingleZip", given)]


def feeds_of(report: Report, *, by_node: bool = False) -> list[Feed]:
    """Its markets that the OASIS protocol can give the history of."""
    feeds = [Feed(report, market, by_node) for market in report.markets or [""]]
    return [feed for feed in feeds if feed.layouts and (feed.groups or not feed.layouts[0].group_only)]


def _is_partial(layout: Layout) -> bool:
    return bool(layout.when) or layout.where is not None


def _fills_blanks(layout: Layout) -> bool:
    return any(item.otherwise is not None for item in layout.all_items)


def _stamp(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y%m%dT%H:%M}-0000"


def _path(route: str, given: dict[str, object]) -> str:
    return f"/oasisapi/{route}?{urlencode(given, safe=':,')}"
