"""The home folder, and the settings that are needed before Django starts."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from publishing.support.conf import Setting

HOME: Setting[str] = Setting(
    "GRIDPOST_HOME", "~/.gridpost", "Holds the embedded database, generated secrets, the cache and the inbox."
)
DATABASE_URL: Setting[str] = Setting(
    "DATABASE_URL", "", "A shared PostgreSQL 15 or newer, instead of the embedded one."
)
BROKER_URL: Setting[str] = Setting(
    "CELERY_BROKER_URL", "", "A shared Redis or RabbitMQ, instead of the embedded broker."
)
SECRET_KEY: Setting[str] = Setting(
    "GRIDPOST_SECRET_KEY", "", "Signs sessions and links. By default it is generated, and shared through the database."
)
SECRET_KEY_FILE = "secret_key"
DEMO_HOME = "~/.gridpost-demo"


def path() -> Path:
    home = Path(HOME.get()).expanduser().resolve()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot use {home} as {HOME.name}: {error.strerror}.") from None
    return home


def folder(name: str) -> Path:
    """A folder in the home that only its owner can enter."""
    made = path() / name
    made.mkdir(mode=0o700, exist_ok=True)
    return made


def secret(name: str) -> str:
    """Generated on first use. Linked into place whole, so processes that race all read the same one."""
    file = path() / name
    if not file.exists():
        with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, file)
    return file.read_text().strip()


def replace_secret(name: str, value: str) -> None:
    with tempfile.NamedTemporaryFile("w", dir=path(), delete=False) as draft:
        draft.write(value)
    Path(draft.name).replace(path() / name)
