"""Where things are: database, broker, secrets, hosts, email and logs."""

import os
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

from gridpost import __version__, home
from gridpost.services import sessions
from gridpost.services.postgres import Postgres
from publishing import market
from publishing.support.conf import Setting

HOME = home.path()
CACHE_DIR = HOME / "cache"
BUILD = __version__

DEPLOYMENT_APPS: list[str] = ["gridpost.operations"]
OUTER_MIDDLEWARE: list[str] = ["gridpost.operations.requests.middleware", "gridpost.operations.replies.middleware"]
INNER_MIDDLEWARE: list[str] = ["gridpost.operations.limits.middleware", "gridpost.operations.bodies.middleware"]
FILE_UPLOAD_HANDLERS = ["gridpost.operations.uploads.SharedFileHandler"]
DATA_UPLOAD_MAX_NUMBER_FILES = None  # the handler applies GRIDPOST_MEMBERS

DEBUG = False
SECRET_KEY = home.SECRET_KEY.get() or home.secret(home.SECRET_KEY_FILE)
TIME_ZONE = Setting(
    "GRIDPOST_TIME_ZONE", market.current().time_zone, "The market's time zone. Fixed once data is stored."
).get()
USE_TZ = True

# An https address is what makes an installation a production one.
_site = urlsplit(os.environ.get("GRIDPOST_SITE_URL", ""))
_secure = _site.scheme == "https"
_hosts = Setting[tuple[str, ...]](
    "GRIDPOST_ALLOWED_HOSTS", (), "Host names to answer to. By default an https site's own name and loopback; else any."
).get()
ALLOWED_HOSTS = [*(_hosts or [_site.hostname if _secure else "*"]), "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [f"https://{_site.netloc}"] if _secure else []
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _secure
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _secure
SECURE_HSTS_SECONDS = 365 * 86_400 if _secure else 0
SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)$"]
# `operations.requests` drops this header unless a trusted proxy sent it.
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")

EMAIL_HOST = Setting("GRIDPOST_EMAIL_HOST", "", "The SMTP server. Without one, alerts go only to the log.").get()
EMAIL_PORT = Setting("GRIDPOST_EMAIL_PORT", 587, "Its port.").get()
EMAIL_USE_TLS = Setting("GRIDPOST_EMAIL_TLS", True, "Whether to use STARTTLS.").get()
EMAIL_HOST_USER = Setting("GRIDPOST_EMAIL_USER", "", "The account on the SMTP server.").get()
EMAIL_HOST_PASSWORD = Setting("GRIDPOST_EMAIL_PASSWORD", "", "Its password.").get()
DEFAULT_FROM_EMAIL = Setting("GRIDPOST_EMAIL_FROM", "gridpost@localhost", "The sender of alerts and invitations.").get()
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if EMAIL_HOST else 'dummy'}.EmailBackend"
EMAIL_TIMEOUT = 10


def _database() -> dict[str, Any]:
    url = home.DATABASE_URL.get()
    if url and not url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured("DATABASE_URL must start with postgresql://.")
    try:
        found: dict[str, Any] = dict(dj_database_url.parse(url)) if url else Postgres(HOME).django_settings()
    except ValueError:
        raise ImproperlyConfigured("DATABASE_URL is not like postgresql://user:password@host:5432/name.") from None
    # A server that vanishes is noticed in seconds, not after the system's two hours.
    patience = {"connect_timeout": 5, "keepalives_idle": 20, "keepalives_interval": 5, "keepalives_count": 3}
    options = patience | found.get("OPTIONS", {})
    session, other_options = sessions.split_options(options.pop("options", "") or os.environ.get("PGOPTIONS", ""))
    if other_options:
        options["options"] = other_options
    return {**found, "OPTIONS": options, "SESSION": session, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}


EMBEDDED_DATABASE = not home.DATABASE_URL.get()
DATABASES = {"default": _database()}

CELERY_BROKER_URL = home.BROKER_URL.get() or "filesystem://localhost//"
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_TASK_DEFAULT_QUEUE = "work"
CELERY_DB_REUSE_MAX = 10**9  # `publishing.support.sweeps` looks after connections
if not home.BROKER_URL.get():
    home.folder("broker")
    _messages = str(home.folder("broker/messages"))
    CELERY_BROKER_TRANSPORT = "gridpost.services.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": _messages,
        "data_folder_out": _messages,
        "control_folder": str(home.folder("broker/control")),
        "polling_interval": 0.1,
    }

_level = Setting("GRIDPOST_LOG_LEVEL", "WARNING", "INFO adds a line for every request.").get().upper()
if _level not in ("DEBUG", "INFO", "WARNING", "ERROR"):
    raise ImproperlyConfigured("GRIDPOST_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "gridpost.operations.logs.JsonFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        **{
            name: {"level": _level}
            for name in ("gridpost", "participants", "reference_levels", "oasis", "cmri", "publishing")
        },
        "django": {"handlers": [], "level": "ERROR"},
        # Its lines hold the path, which may be a secret link. `operations.requests` logs the route instead.
        "django.request": {"handlers": [], "level": "CRITICAL"},
    },
}
