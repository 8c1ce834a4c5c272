"""What a SingleZip or GroupZip request asks for: its window, its rows and its names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import polars as pl

from oasis.wire import columns, errors, registry
from oasis.wire.errors import OasisError
from oasis.wire.groups import Group, Part
from oasis.wire.layout import Layout
from oasis.wire.lines import Filters
from oasis.wire.parameters import Parameters
from oasis.wire.sources import Source, Window
from publishing import calendar
from publishing.declare import Grain


@dataclass(frozen=True)
class File:
    """One query's rows: a member of the archive, or one for each component."""

    query: str
    market: str
    sources: Sequence[Source]
    split: bool = False


@dataclass(frozen=True)
class Download:
    files: Sequence[File]
    version: int
    is_csv: bool
    window: Window
    named_for: Window
    """The instants whose dates start each name."""
    group: Group | None = None

    @property
    def sources(self) -> list[Source]:
        return [source for file in self.files for source in file.sources]

    @property
    def format(self) -> str:
        return "csv" if self.is_csv else "xml"

    def zip_name(self, made: datetime) -> str:
        if self.group:
            return f"{self._dates}_{self.group.id}_{self._hour or 'N'}_N_v{self.version}_{self.format}.zip"
        return f"{self.stem(self.files[0], made)}.zip"

    def stem(self, file: File, made: datetime, component: str = "") -> str:
        """A member's name, less its extension."""
        when = self._hour if self.group else f"{made.astimezone(calendar.zone()):%Y%m%d_%H_%M_%S}"
        parts = (self._dates, file.query, file.market or "N", component, when, f"v{self.version}")
        return "_".join(filter(None, parts))

    @property
    def _dates(self) -> str:
        return "_".join(f"{calendar.trade_date(instant):%Y%m%d}" for instant in self.named_for)

    @property
    def _hour(self) -> str:
        is_hourly = self.group and self.group.period is Grain.HOUR
        return f"{calendar.hour_ending(self.window.start):02}" if is_hourly else ""


def single(given: Parameters) -> Download:
    query = _queryname(given)
    version = given.version(query, registry.versions(query))
    layouts = registry.at_version(query, version)
    layout = layouts[0]

    group_type = given.text("grp_type").upper()
    wants_latest = layout.latest or group_type == "CURR"
    is_narrowed = any(given.values(name) for name in layout.bundled_without)
    is_bundled = bool(layout.bundled_without) and not wants_latest and not is_narrowed

    window = _window(given, needs_end=not (wants_latest or is_bundled))
    filters = _filters(given, layout, is_bundled=is_bundled)
    markets = _markets(given)
    chosen = _by_market(layouts, markets)
    sources = _sources(chosen, filters, window, given.wants_csv)
    file = File(query, _market_name(chosen) if markets else "", sources)
    download = Download([file], version, given.wants_csv, window, window)
    if wants_latest:
        return _at_latest(download)
    if is_bundled:
        return _bundled(download, aggregates_only=group_type == "ALL_APNODES")
    return download


def _queryname(given: Parameters) -> str:
    query = given.name("queryname")
    if query not in registry.LAYOUTS:
        raise OasisError(errors.BAD_PARAMETER, f"There is no queryname {query!r}.")
    if registry.LAYOUTS[query][0].group_only:
        groups = [group.id for group in registry.GROUPS.values() if query in (part.query for part in group.parts)]
        raise OasisError(errors.BAD_PARAMETER, f"{query} is served by GroupZip only: {', '.join(groups)}.")
    return query


def _window(given: Parameters, *, needs_end: bool) -> Window:
    start = given.instant("startdatetime")
    if not needs_end and not given.text("enddatetime"):
        return Window(start, start)
    end = given.instant("enddatetime")
    if needs_end and end < start:
        raise OasisError(errors.BAD_PARAMETER, "enddatetime is before startdatetime.")
    return Window(start, end)


def _filters(given: Parameters, layout: Layout, *, is_bundled: bool) -> Filters:
    names = [name for name in layout.filters if name != "grp_type" or is_bundled]
    filters = {name.upper(): values for name in names if (values := given.values(name))}
    if set(filters.get("GRP_TYPE", ())) - {"ALL_APNODES"}:
        raise OasisError(errors.BAD_PARAMETER, "grp_type must be ALL or ALL_APNODES.")
    return filters


def _markets(given: Parameters) -> list[str]:
    if not given.values("market_run_id"):
        return []
    names = given.text("market_run_id").upper().split(",")
    return [name.strip() for name in names]


def group(given: Parameters) -> Download:
    name = given.name("groupid")
    if (found := registry.GROUPS.get(name)) is None:
        raise OasisError(errors.NO_SUCH_GROUP, f"There is no groupid {name!r}.")
    version = given.version(name, found.versions)
    window = _period_of(given.instant("startdatetime"), found.period)
    files = [_part(part, version, window, given.wants_csv) for part in found.parts]
    download = Download(files, version, given.wants_csv, window, _dates_of(window, found.period), found)
    return _at_latest(download) if download.sources[0].layout.latest else download


def _part(part: Part, version: int, window: Window, is_csv: bool) -> File:
    chosen = _by_market(registry.at_version(part.query, version), [part.market] if part.market else [])
    filters = {name.upper(): [value] for name, value in part.filters.items()}
    return File(part.stem or part.query, part.market, _sources(chosen, filters, window, is_csv), split=True)


def _by_market(layouts: Sequence[Layout], wanted: Sequence[str]) -> dict[Layout, list[str]]:
    """The layouts that serve these market_run_ids, with their reports' markets. Gridpost's own names work too."""
    if not wanted or not layouts[0].market_names:
        return {layout: list(layout.market_names) for layout in layouts}
    names = [(layout, market, name) for layout in layouts for market, name in layout.market_names.items()]
    chosen: dict[Layout, list[str]] = {}
    for asked in filter(None, wanted):
        found = [(layout, market) for layout, market, name in names if asked == name] or [
            (layout, market) for layout, market, _ in names if market == layout.report.market_synonyms.get(asked, asked)
        ]
        if not found:
            choices = ", ".join(dict.fromkeys(name for _, _, name in names))
            raise OasisError(errors.BAD_PARAMETER, f"market_run_id cannot be {asked!r} here. Use {choices}.")
        for layout, market in found:
            chosen.setdefault(layout, []).append(market)
    return chosen


def _market_name(chosen: dict[Layout, list[str]]) -> str:
    names = {layout.market_names[market] for layout, markets in chosen.items() for market in markets}
    return names.pop() if len(names) == 1 else ""


def _sources(chosen: dict[Layout, list[str]], filters: Filters, window: Window, is_csv: bool) -> list[Source]:
    form = columns.csv_form if is_csv else columns.xml_form
    return [Source(layout, form(layout), markets, filters, window) for layout, markets in chosen.items()]


def _moved(download: Download, window: Window, *, split: bool = False) -> Download:
    files = [
        replace(file, sources=[replace(source, window=window) for source in file.sources], split=file.split or split)
        for file in download.files
    ]
    return replace(download, files=files, window=window, named_for=Window(window.start, window.start))


def _at_latest(download: Download) -> Download:
    found = [window for source in download.sources if (window := source.latest())]
    return _moved(download, max(found)) if found else download


def _bundled(download: Download, aggregates_only: bool) -> Download:
    """OASIS answers a request for everything with a group's archive, or with a day or hour of the aggregate nodes."""
    (file,), start = download.files, download.window.start
    served = [(source.layout, market) for source in file.sources for market in source.markets]
    period = Grain.DAY if any(layout.grain_of(market) is Grain.HOUR for layout, market in served) else Grain.HOUR
    if aggregates_only:
        length = calendar.DAY if period is Grain.DAY else calendar.HOUR
        return _moved(download, Window(start, start + length), split=download.version > 1)
    market = _market_name({source.layout: list(source.markets) for source in file.sources})
    parts = [Part(file.query, market)]
    same = next((group for group in registry.GROUPS.values() if list(group.parts) == parts), None)
    named = replace(download, files=[replace(file, market=market)], group=same)
    return _moved(named, _period_of(start, period), split=True)


def _period_of(instant: datetime, period: Grain) -> Window:
    start = calendar.floors(pl.lit(instant, calendar.INSTANT), period)
    first, end = pl.select(start=start, end=calendar.ends(start, period)).row(0)
    return Window(first, end)


def _dates_of(window: Window, period: Grain) -> Window:
    """A group's names give its first and last dates."""
    return Window(window.start, window.start if period is Grain.HOUR else window.end - calendar.HOUR)
