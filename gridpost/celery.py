import os
import sys
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridpost.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # they would import every view

_import_path = list(sys.path)
app = Celery("gridpost")
# Celery has put the working directory first, where another checkout's packages would hide Gridpost's own.
sys.path[:] = _import_path
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@signals.import_modules.connect
def schedule_sweeps(**_: Any) -> None:
    from gridpost import schedule

    app.conf.beat_schedule = schedule.of_market()


@signals.worker_init.connect
def limit_statements(**_: Any) -> None:
    from gridpost import statements

    statements.limit_statements(statements.TASK_STATEMENT_SECONDS)


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """With a receiver here, Celery leaves logging as the settings made it."""
