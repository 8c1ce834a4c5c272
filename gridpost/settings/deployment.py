"""Where things are: database, broker, secrets, hosts and logs."""

from typing import Any

import dj_database_url

from gridpost import __version__, home
from gridpost.services.postgres import Postgres
from publishing.conf import Setting

HOME = home.path()
CACHE_DIR = HOME / "cache"
BUILD = __version__

DEPLOYMENT_APPS: list[str] = []
OUTER_MIDDLEWARE: list[str] = []
INNER_MIDDLEWARE: list[str] = []

DEBUG = False
SECRET_KEY = Setting("GRIDPOST_SECRET_KEY", "", "Django's secret key. Generated if empty.").get() or home.secret(
    "secret_key"
)
ALLOWED_HOSTS = list(
    Setting[tuple[str, ...]]("GRIDPOST_ALLOWED_HOSTS", ("*",), "The host names that the site answers to.").get()
)
TIME_ZONE = Setting(
    "GRIDPOST_TIME_ZONE", "America/Los_Angeles", "The market's time zone. Set it before loading data."
).get()
USE_TZ = True

EMBEDDED_DATABASE = not home.DATABASE_URL.get()
_database: Any = (
    Postgres(HOME).django_settings() if EMBEDDED_DATABASE else dj_database_url.parse(home.DATABASE_URL.get())
)
DATABASES = {"default": {**_database, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}

CELERY_BROKER_URL = home.BROKER_URL.get() or "filesystem://"
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_TASK_DEFAULT_QUEUE = "work"
if not home.BROKER_URL.get():
    home.folder("broker")
    _messages = str(home.folder("broker/messages"))
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": _messages,
        "data_folder_out": _messages,
        "control_folder": str(home.folder("broker/control")),
        "polling_interval": 0.1,
    }

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}
