"""The market's reports. At start-up each app's `reports` module fills it, and then the market's own."""

import importlib
import pkgutil
from dataclasses import replace

from publishing.declare import fitting
from publishing.declare.report import Report
from publishing.market import current

REPORTS: dict[str, Report] = {}
SHIPPED: dict[str, Report] = {}
"""Every report that ships, whether or not this market takes it."""


def register(report: Report) -> Report:
    """Add a report. Use the one that is returned, since the definition may give it a title or a deadline."""
    return _add(fitting.fit(replace(report, shipped=None) if report.shipped else report))


def ship(report: Report) -> Report:
    """Declare a report that a market has only if its definition lists it."""
    if report.slug in SHIPPED:
        raise ValueError(f"Two reports are called {report.slug}.")
    fitted = SHIPPED[report.slug] = fitting.fit_shipped(report)
    has_markets = fitting.markets_kept(report) or not report.markets
    return _add(fitted) if current().has_report(report.slug) and has_markets else fitted


def _add(report: Report) -> Report:
    if report.slug in REPORTS:
        raise ValueError(f"Two reports are called {report.slug}.")
    REPORTS[report.slug] = report
    return report


def has(report: Report) -> bool:
    """Code that names a shipped report asks this first, since the market may have left it out."""
    return REPORTS.get(report.slug) is report


def is_left_out(report: Report) -> bool:
    """A report of the market's own may have taken its slug."""
    holder = REPORTS.get(report.slug)
    return report.shipped is not None and (holder is None or holder.shipped is None)


def import_all(package: str) -> None:
    """Import a package's modules, so that adding a file is enough to declare what is in it."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")
