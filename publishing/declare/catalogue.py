"""Every declared report. An app's `reports` module fills it at start-up."""

import importlib
import pkgutil

from publishing.declare.report import Report

REPORTS: dict[str, Report] = {}


def register(report: Report) -> Report:
    if report.slug in REPORTS:
        raise ValueError(f"Two reports are called {report.slug}.")
    REPORTS[report.slug] = report
    return report


def import_all(package: str) -> None:
    """Import a package's modules, so that adding a file is enough to declare what is in it."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")
