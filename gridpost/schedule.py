"""The sweeps that beat sends."""

from importlib import import_module
from typing import Any

from django.utils.module_loading import autodiscover_modules

from publishing.market import features
from publishing.support.sweeps import SCHEDULE


def of_market() -> dict[str, dict[str, Any]]:
    """Return Celery's schedule, without the sweeps of features that are off. Django must be set up."""
    autodiscover_modules("tasks")
    import_module("publishing.intake.tasks")
    # A task's name starts with its module.
    return {task: entry for task, entry in SCHEDULE.items() if features.covers(task)}
