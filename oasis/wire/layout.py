"""A layout says how one queryname spells a report, for writing and for loading alike.

The least is a queryname, a report and its versions; the columns then follow the usual OASIS pattern:

    Layout("ENE_EIM_TRANSFER", EIM_TRANSFER, (2,), items={"mw": "EIM_XFER_MW"},
           fields={"BAA_GRP_ID": "baa"}, filters=("baa_grp_id",))

A column's name is looked up in `fields`; then among the items' cells; then among the names that mean the same
everywhere (`fields.standard`, with MARKET_RUN_ID, MKT_TYPE, UOM, and MW, PRC or VALUE for an item's value); and last
among the report's columns, in capitals.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import timedelta
from enum import Enum
from functools import cached_property
from typing import Any

import polars as pl

from oasis.wire import fields as kinds
from oasis.wire import schemas
from oasis.wire.fields import Coded, Content, Field
from oasis.wire.items import Item, completed
from oasis.wire.schemas import Schema
from publishing.declare import OCCURRENCE, Grain, Report, catalogue, fitting

USUAL_MARKET_NAMES = {"FMM": "RTPD", "RTUC": "RTPD", "RTCD": "RTM"}


class Evidence(Enum):
    """How well a format's columns are known, from best to worst."""

    FILE = "real file"
    MEASURED = "real header"
    SOME_COLUMNS = "columns that a client reads"
    SPECIFICATION = "specification only"
    NONE = "guess"

    @property
    def is_confirmed(self) -> bool:
        return self in (Evidence.FILE, Evidence.MEASURED)


@dataclass(frozen=True)
class Reshaped:
    """For a CSV whose lines are not the report's rows: a layout over another shape, and the way there and back."""

    layout: "Layout"
    """Its report is not registered, and only describes the shape."""
    written: Callable[[pl.DataFrame], pl.DataFrame]
    """Takes whole intervals of stored rows. It must keep `interval_start` and `interval_end`."""
    loaded: Callable[[pl.DataFrame], pl.DataFrame]
    """It must keep `_line`."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Several layouts may share a queryname, for different versions or different markets."""

    query: str
    report: Report
    versions: tuple[int, ...]
    _: KW_ONLY
    csv: str = ""
    """The header. By default: the times, market, keys, and then the item and its value or else each measure."""
    csv_reshaped: Reshaped | None = None
    xml: str = ""
    """A row's elements. By default as for CSV, with RESOURCE_NAME second if `fields` has it."""
    xml_header: str = ""
    """The elements above the rows, where they are not the schema's usual ones."""
    xml_by_code: bool = False
    """In XML a series' items are in the order of their codes, not as declared."""
    fields: Mapping[str, str | Content] = field(default_factory=dict)
    """Wire name to a report column's name, a `Field`, `VALUE`, or an expression over the report's columns."""
    items: Mapping[str, str] | Sequence[Item] = ()
    """`Item`s, or measure to code. A format with a `VALUE` column has a line for each; any other, one for each row."""
    markets: Mapping[str, str] | Sequence[str] = ()
    """The report's markets that it serves, with their MARKET_RUN_ID. By default all, and FMM is RTPD."""
    filters: Sequence[str] = ()
    """Parameters besides market_run_id. Each filters the column of that name, which need only be in `fields`."""
    when: Mapping[str, str] = field(default_factory=dict)
    """Keys that it has no column for: it serves the rows with these values, and loads as such."""
    omits: Sequence[str] = ()
    """Optional keys that it has no column for: it serves every row, and loads with them empty."""
    where: pl.Expr | None = None
    """Leaves out other rows."""
    schema: Schema = schemas.REPORT
    release: str = ""
    """The XML's release date, where it is not the schema's."""
    evidence: Evidence = Evidence.NONE
    """What confirms the CSV header. `provenance` says where it was seen, and what the specification covers."""
    xml_evidence: Evidence = Evidence.NONE
    """What confirms the elements, short of a real file."""
    xml_seen: bool = False
    """A real XML file confirms the elements."""
    note: str = ""
    """For the compatibility table."""
    group_only: bool = False
    """Served by GroupZip alone; `query` then only names its members."""
    bundled_without: Sequence[str] = ()
    """With none of these filters, OASIS ignores the end and sends a day, or an hour of a real-time market."""
    split_by: str = ""
    """The item cell that, in a group or bundle, has a member for each of its values."""
    latest: bool = False
    """The window is ignored, and only the latest interval is sent."""
    hourly: bool = False
    """A daily row is sent once for each hour."""
    dated_by: str = ""
    """A date or instant column that the window applies to instead, for rows up to `reach` away from it."""
    reach: timedelta = timedelta(days=45)

    def __repr__(self) -> str:
        return f"<Layout {self.query} v{','.join(map(str, self.versions))} of {self.report.slug}>"

    def but(self, **changes: Any) -> "Layout":
        """A relative. `fields` are added to this one's, and a header is unconfirmed unless it says otherwise."""
        inherited: dict[str, Any] = {
            "evidence": Evidence.NONE,
            "xml_evidence": Evidence.NONE,
            "xml_seen": False,
            "note": "",
        }
        changes["fields"] = {**self.fields, **changes.get("fields", {})}
        return replace(self, **inherited | changes)

    @cached_property
    def market_names(self) -> dict[str, str]:
        report = self.report
        left_out = set(report.shipped.markets) - set(report.markets) if report.shipped else set()
        names = self.markets if isinstance(self.markets, Mapping) else USUAL_MARKET_NAMES
        served = [market for market in self.markets or report.markets if market not in left_out]
        return {market: names.get(market, market) for market in served}

    @property
    def applies(self) -> bool:
        """False if the market has left out its report, or every market that it serves."""
        has_markets = bool(self.market_names or not self.report.markets)
        return has_markets and not catalogue.is_left_out(self.report) and not fitting.is_retimed(self.report)

    @cached_property
    def unwritten_keys(self) -> set[str]:
        return {*self.when, *self.omits, OCCURRENCE.name}

    @cached_property
    def declared_items(self) -> tuple[Item, ...]:
        if isinstance(self.items, Mapping):
            return tuple(Item(measure, code) for measure, code in self.items.items())
        return tuple(self.items)

    @cached_property
    def all_items(self) -> tuple[Item, ...]:
        return completed(self.declared_items, self.report)

    @cached_property
    def item_measures(self) -> list[str]:
        return list(dict.fromkeys(item.measure for item in self.all_items))

    @cached_property
    def item_cells(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.all_items for name in item.cells))

    def grain_of(self, market: str) -> Grain:
        return Grain.HOUR if self.hourly else self.report.grain_of(market)

    @cached_property
    def contents(self) -> dict[str, Content]:
        """Every name that a header may use."""
        report = self.report
        found: dict[str, Content] = {c.name.upper(): Field(c.name) for c in (*report.keys, *report.measures)}
        found |= {
            "REPORT": pl.lit(self.query),
            "UOM": pl.col("UOM"),
            "SEC_PER_INTERVAL": pl.lit(3600) if self.hourly else report.by_grain(_seconds),
            "INTERVAL": pl.lit("ENDING"),
        }
        found |= kinds.standard()
        if self.items:
            found |= dict.fromkeys(("MW", "PRC", "VALUE"), kinds.VALUE)
        if report.markets:
            found |= dict.fromkeys(("MARKET_RUN_ID", "MKT_TYPE"), Coded("market", self.market_names))
        found |= {name: pl.col(name) for name in self.item_cells}
        return found | {
            name: Field(declared) if isinstance(declared, str) else declared for name, declared in self.fields.items()
        }

    def written(self, name: str) -> pl.Expr:
        content = self.contents[name]
        return (content.written() if isinstance(content, Field) else content).alias(name)

    def column_of(self, name: str) -> str | None:
        """The report column that a wire column is loaded into."""
        content = self.contents.get(name)
        return content.column if isinstance(content, Field) else None


def _seconds(grain: Grain) -> pl.Expr:
    return pl.lit(grain.seconds or 86_400)
