"""The import paths and names of earlier releases, which keep working.

An old path gives the same module object as the new one, so nothing is declared or registered twice.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

PACKAGES = ("gridpost", "participants", "reference_levels", "oasis", "cmri", "publishing")

# Old path to new. A package takes its modules with it.
MOVED = {
    "gridpost.demo.turns": "gridpost.demo.timetable",
    "gridpost.operations.formats": "gridpost.formats",
    "oasis.wire.forms": "oasis.wire.columns",
    "publishing.absence": "publishing.reads.absence",
    "publishing.access.admin.records": "publishing.admin",
    "publishing.intake.habits": "publishing.intake.file_locale",
    "publishing.intake.urls": "publishing.api.urls",
    "publishing.intake.views": "publishing.api.templates",
    "publishing.paging": "publishing.api.paging",
    "publishing.params": "publishing.api.params",
    "publishing.replies": "publishing.api.replies",
    "publishing.resample": "publishing.reads.resample",
    "publishing.specimen": "publishing.samples",
    "publishing.staging.judge": "publishing.staging.changes",
    "publishing.staging.places": "publishing.staging.source_lines",
    "publishing.timeline.actions": "publishing.actions",
    "publishing.timeline.api": "publishing.api",
    "publishing.timeline.api.webhooks": "publishing.webhooks.views",
    "publishing.timeline.board": "publishing.tracking.board",
    "publishing.timeline.diff": "publishing.reads.diff",
    "publishing.timeline.evidence": "publishing.tracking.evidence",
    "publishing.timeline.expectation": "publishing.tracking.expectation",
    "publishing.timeline.forms": "publishing.api.actions",
    "publishing.timeline.generated": "publishing.reads.generated",
    "publishing.timeline.management": "publishing.management",
    "publishing.timeline.notices": "publishing.actions.notices",
    "publishing.timeline.status": "publishing.tracking.status",
    "publishing.timeline.tasks": "publishing.tasks",
    "publishing.timeline.urls": "publishing.api.urls",
    "publishing.timeline.watch": "publishing.tracking.watch",
    "publishing.timeline.webhooks": "publishing.webhooks",
    "publishing.upkeep": "publishing.maintenance",
}

# By a module's present path: old name to new. "module:name" is a name that went to another module, and
# dots lead through attributes and keys.
# Besides these, every MOST_X is now MAX_X.
RENAMED = {
    "gridpost.site.desk.forms": {
        "Deadlines": "Form",
        "Periods": "Form",
        "FailRun": "ACTIONS.fail.form",
        "Message": "ACTIONS.message.form",
        "Move": "ACTIONS.move.form",
        "NothingToReport": "ACTIONS.nothing.form",
        "SetTime": "ACTIONS.times.form",
        "Track": "ACTIONS.track.form",
        "Untrack": "ACTIONS.untrack.form",
        "Waive": "ACTIONS.waive.form",
        "Withdraw": "ACTIONS.withdraw.form",
    },
    "gridpost.demo.timetable": {"Turn": "ScheduledRun", "turns": "scheduled_runs"},
    "gridpost.demo.rows.listings": {"standing": "reference_tables"},
    "gridpost.operations.limits": {
        name: f"gridpost.statements:{name}"
        for name in ("TASK_STATEMENT_SECONDS", "WEB_STATEMENT_SECONDS", "limit_statements")
    },
    "gridpost.site.participant": {"INTERVAL": "gridpost.site.earnings:INTERVAL"},
    "gridpost.site.report.chart": {"Sketch": "ChartBuilder"},
    "gridpost.site.timeline": {"Lane": "ObligationRow"},
    "publishing.access.admin": {"records": "publishing.admin:"},
    "publishing.api.replies.cache": {"recall": "cache_middleware"},
    "publishing.declare.audiences": {"owner_key": "owner_right"},
    "publishing.actions.publications": {"withdraw": "publishing.actions.repairs:withdraw"},
    "publishing.derive": {"MOST_CAUSES": "publishing.backlog:MAX_CAUSES", "OPENLY": "publishing.backlog:OPENLY"},
    "publishing.gate.reading": {"ON_DATES": "IN_WINDOW"},
    "publishing.intake.file_locale": {"Habits": "FileLocale"},
    "publishing.ledger": {"standing": "active_releases", "withdraw": "publishing.withdrawal:withdraw"},
    "publishing.reads.absence": {"why": "empty_reason"},
    "publishing.samples": {"specimen": "sample_rows"},
    "publishing.staging.changes": {"Judge": "publishing.staging.detector:ChangeDetector"},
    "publishing.staging.source_lines": {"Places": "SourceLines"},
    "publishing.tracking.status": {"Court": "StatusEvaluator", "Entry": "DeadlineStatus", "judge": "evaluate"},
    "publishing.webhooks.delivery": {"LANES": "MAX_SENDERS", "TURN_SECONDS": "SECONDS_PER_WEBHOOK"},
}


def present_path(path: str) -> str:
    for old in sorted(MOVED, key=len, reverse=True):
        if path == old or path.startswith(f"{old}."):
            return MOVED[old] + path.removeprefix(old)
    return path


def _old_names(module: ModuleType) -> Callable[[str], object]:
    """A module's `__getattr__`, which Python asks only for names that the module does not have."""

    def find(name: str) -> object:
        new = RENAMED.get(module.__name__, {}).get(name) or name.replace("MOST_", "MAX_", 1)
        if ":" in new:
            path, _, attribute = new.partition(":")
            return _follow(import_module(path), attribute)
        if new.partition(".")[0] in vars(module):
            return _follow(module, new)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}", name=name, obj=module)

    return find


def _follow(found: object, steps: str) -> object:
    for step in filter(None, steps.split(".")):
        found = found[step] if isinstance(found, dict) else getattr(found, step)
    return found


class _AliasLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_path(module.__name__))


class _SourceLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _old_names(module)
        super().exec_module(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if path is None or name.partition(".")[0] not in PACKAGES:
            return None
        if present_path(name) != name:
            return ModuleSpec(name, _AliasLoader())
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _SourceLoader(name, spec.origin)
        return spec


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
