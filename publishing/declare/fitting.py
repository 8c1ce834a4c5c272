"""Fitting a report to the market's definition: its wording, markets, intervals and obligations."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from publishing import calendar
from publishing.calendar import ChangingGrain, Grain
from publishing.declare.columns import Column
from publishing.declare.report import Due, Report
from publishing.market import current, reworded
from publishing.market.definition import Entry
from publishing.market.loading import default


def intervals_of(*markets: str) -> dict[str, Grain | ChangingGrain]:
    """The `grain` of a report that has a row for each interval of these markets."""
    for name in markets:
        if not current().market(name).interval:
            raise ValueError(f"The definition gives no interval for the market {name}.")
    return {name: calendar.grain_from(current().market(name).interval) for name in markets}


def fit_shipped(report: Report) -> Report:
    """A shipped report is declared for the default market, so more of it may change than of a market's own."""
    markets = markets_kept(report) or report.markets
    filters = {key: value for key, value in report.first_view.filters.items() if key != "market" or value in markets}
    fitted = replace(
        report,
        shipped=report,
        title=reworded(report.title),
        group=reworded(report.group),
        description=reworded(report.description),
        evidence=report.evidence if current().keeps_shipped_words else "",
        first_view=replace(report.first_view, filters=filters),
        markets=markets,
        grain=_grains(report, markets),
        keys=tuple(map(_reworded, report.keys)),
        measures=tuple(map(_reworded, report.measures)),
        checks=tuple(replace(check, message=reworded(check.message)) for check in report.checks),
        obligations=tuple(_still_due(report, markets)),
    )
    return fit(fitted)


def fit(report: Report) -> Report:
    """Apply what the definition says of this report by name."""
    entry = current().catalogue.get(report.slug) or Entry()
    named = tuple(_named_in_obligations(report))
    if entry == Entry() and not named:
        return report
    return replace(
        report,
        title=entry.title or report.title,
        group=entry.tab or report.group,
        description=report.description if entry.description is None else entry.description,
        obligations=report.obligations + named,
    )


def markets_kept(report: Report) -> tuple[str, ...]:
    """A market that the definition lacks would have no embargo, so it is left out. A forecast's horizon stays."""
    entry = current().catalogue.get(report.slug) or Entry()
    if entry.markets and report.markets:
        return entry.markets
    return tuple(name for name in report.markets if name in current().markets or name not in default().markets)


def is_retimed(report: Report) -> bool:
    """Whether it has other markets' rows or other intervals than it ships with."""
    shipped = report.shipped
    if shipped is None:
        return False
    return any(
        name not in shipped.markets or report.grains_of(name) != shipped.grains_of(name) for name in report.markets
    )


def _grains(report: Report, markets: tuple[str, ...]) -> Grain | Mapping[str, Grain | ChangingGrain]:
    grains = {market: _grain(report, market) for market in markets}
    if grains == {market: report.grain_of(market) for market in report.markets}:
        return report.grain
    first, *others = set(grains.values())
    return first if isinstance(first, Grain) and not others else grains


def _grain(report: Report, market: str) -> Grain | ChangingGrain:
    """A report follows its market if it ships with a row for each of that market's intervals."""
    declared = report.grain_of(market if market in report.markets else report.markets[0])
    interval, usual = current().market(market).interval, default().market(market).interval
    is_by_interval = not usual or market not in report.markets or calendar.grain_from(usual) is declared
    if interval and declared.seconds and is_by_interval and not report.keeps_grain:
        return calendar.grain_from(interval)
    return declared


def _reworded(column: Column) -> Column:
    description = reworded(column.description)
    return column if description == column.description else column.but(description=description)


def _still_due(report: Report, markets: tuple[str, ...]) -> Iterator[Due]:
    for named in report.obligations:
        obligation = current().obligations.get(named.obligation)
        kept = tuple(market for market in named.markets if market in markets)
        if obligation and not obligation.reports and (kept or not named.markets):
            yield replace(named, markets=kept)


def _named_in_obligations(report: Report) -> Iterator[Due]:
    declared = {named.obligation for named in report.obligations}
    for name, obligation in current().obligations.items():
        markets = tuple(market for market in obligation.markets if market in report.markets)
        if report.slug in obligation.reports and name not in declared:
            yield Due(name, markets)
