"""The Celery application that `serve` runs beat with.

Beat only sends names. So it is handed its schedule, reads the settings, and imports no model, report or task.
"""

import json
import logging.config
import os
import sys
from typing import Any

from celery import Celery, signals
from django.conf import settings

_import_path = list(sys.path)
# Celery's fix-up for Django would set Django up.
app = Celery("gridpost", fixups=[], set_as_current=False)
# Celery has put the working directory first, where another checkout's packages would hide Gridpost's own.
sys.path[:] = _import_path
app.config_from_object("django.conf:settings", namespace="CELERY")
# It is read only when beat starts, since `gridpost settings` imports this module too.
app.add_defaults(lambda: {"beat_schedule": json.loads(os.environ["BEAT_SCHEDULE"])})


@signals.setup_logging.connect
def log_as_django_does(**_: Any) -> None:
    logging.config.dictConfig(settings.LOGGING)
