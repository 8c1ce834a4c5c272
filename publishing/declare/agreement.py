"""Faults that lie between the market's definition and the declarations of reports and features."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator

from publishing.declare.audiences import OPERATORS, PUBLIC
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.declare.report import Report
from publishing.market import current, features
from publishing.market.definition import OWN_REPORTS, Fault
from publishing.market.loading import default
from publishing.market.references import unknown

OWN_MODULE = "gridpost_market"


def import_own_reports() -> list[Fault]:
    """Run the market's `reports.py`. It can import the files beside it with `from . import`."""
    file = current().folder / OWN_REPORTS
    spec = importlib.util.spec_from_file_location(OWN_MODULE, file, submodule_search_locations=[str(file.parent)])
    if not (file.is_file() and spec and spec.loader):
        return []
    module = sys.modules[OWN_MODULE] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return [Fault((f"line {line}",) if line else (), f"{type(error).__name__}: {error}", OWN_REPORTS)]
    return []


def faults() -> Iterator[Fault]:
    yield from _of_the_list()
    yield from _of_the_catalogue()
    yield from _of_obligations()
    for report in REPORTS.values():
        yield from _of_report(report)
    known = features.every_feature()
    for name in current().features:
        causes = faults_of(known[name]) if name in known else [unknown(name, "feature", known)]
        yield from (Fault(("features",), cause) for cause in causes)


def _of_the_list() -> Iterator[Fault]:
    for slug in current().reports or ():
        if slug not in SHIPPED and slug not in REPORTS:
            yield Fault(("reports",), unknown(slug, "shipped report", SHIPPED))
        elif slug not in REPORTS:
            markets = " or ".join(f"[markets.{name}]" for name in SHIPPED[slug].markets)
            yield Fault(("reports",), f"{slug} needs {markets}, or else `markets` under [catalogue.{slug}].")
    if not REPORTS and not current().reports:
        yield Fault(("reports",), f"The market has no reports. List some, or declare some in {OWN_REPORTS}.")


def _absent(slug: str) -> str:
    return f"{slug} is not in `reports`." if slug in SHIPPED else unknown(slug, "report", REPORTS)


def _of_the_catalogue() -> Iterator[Fault]:
    for slug, entry in current().catalogue.items():
        report, key = REPORTS.get(slug), ("catalogue", slug, "markets")
        if report is None:
            yield Fault(key[:2], _absent(slug))
        elif entry.markets is not None and not (entry.markets and report.shipped and report.shipped.markets):
            yield Fault(key, "It must name some markets, for a shipped report that has a market column.")
        elif report.shipped:
            horizons = set(report.shipped.markets) - default().markets.keys()
            for name in set(entry.markets or ()) - current().markets.keys() - horizons:
                yield Fault(key, unknown(name, "market", current().markets))


def _of_obligations() -> Iterator[Fault]:
    in_reports = {name for report in REPORTS.values() for name in report.markets}
    named = {due.obligation for report in REPORTS.values() for due in report.obligations}
    for name, obligation in current().obligations.items():
        key = ("obligations", name)
        for market in {*obligation.markets, *(market for step in obligation.steps for market in step.markets)}:
            if market not in in_reports and market not in current().markets:
                yield Fault((*key, "markets"), unknown(market, "market", current().markets))
        for slug in obligation.reports:
            if slug not in REPORTS:
                yield Fault((*key, "reports"), _absent(slug))
            elif obligation.markets and (has := REPORTS[slug].markets) and not set(has) & set(obligation.markets):
                yield Fault((*key, "markets"), f"{slug} has only the markets {', '.join(has)}.")
        if not (obligation.reports or name in named or name in default().obligations):
            yield Fault((*key, "reports"), "It needs the reports that meet it.")


def _of_report(report: Report) -> Iterator[Fault]:
    kinds = {PUBLIC.kind, OPERATORS.kind, *current().entities}
    for kind in {audience.kind for audience in report.audiences} - kinds:
        yield Fault(("entities",), f"{report.slug} is read by the kind {kind!r}, which needs a title here.")
    for due in report.obligations:
        if due.obligation not in current().obligations:
            yield Fault((report.slug,), unknown(due.obligation, "obligation", current().obligations), OWN_REPORTS)


def faults_of(feature: features.Feature) -> list[str]:
    return list(_lacking(feature))


def _lacking(feature: features.Feature) -> Iterator[str]:
    market, subject = current(), feature.feature
    for what, needed, present in (
        ("features", feature.needs_features, market.features),
        ("reports", feature.needs_reports, REPORTS),
        ("obligations", feature.needs_obligations, market.obligations),
    ):
        if absent := [f'"{name}"' for name in needed if name not in present]:
            yield f"{subject} needs these {what}: {', '.join(absent)}."
    for name in feature.needs_markets:
        if not market.close_of(name):
            yield f"{subject} needs [markets.{name}], with a close."
    for name in feature.needs_shipped_intervals:
        usual = set(default().market(name).interval.values())
        if not set(market.market(name).interval.values()) <= usual:
            yield f"{subject} needs the intervals of {name} to be {min(usual)}m on every date."
    yield from (f"{subject} needs {cause}." for cause in feature.lacks())
