"""Whether this Gridpost may open some stored data."""

from collections.abc import Iterable

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db.migrations.loader import MigrationLoader

from gridpost import __version__
from publishing.market import current, loading
from publishing.market.definition import Fault

# Raise it when stored data changes in a way that no migration marks, such as a new block encoding.
FORMAT = 3


def require_readable(
    what: str, stored_format: int, applied: Iterable[tuple[str, str]], loader: MigrationLoader
) -> None:
    known = {*loader.disk_migrations, *(old for found in loader.disk_migrations.values() for old in found.replaces)}
    unknown = sorted(f"{app}.{name}" for app, name in set(applied) - known)
    if stored_format > FORMAT or unknown:
        sign = f"format {stored_format}" if stored_format > FORMAT else f"the migration {unknown[0]}"
        raise ImproperlyConfigured(
            f"{what} was written by a newer Gridpost: it has {sign}, which {__version__} does not know."
            " Nothing was changed. Upgrade Gridpost."
        )


def require_time_zone(what: str, stored: str | None) -> None:
    if stored in (None, settings.TIME_ZONE):
        return
    cause = f"{what} is filed by trade dates in {stored}."
    if current().time_zone != settings.TIME_ZONE or current().folder.parent == loading.SHIPPED:
        raise ImproperlyConfigured(f"{cause} Set GRIDPOST_TIME_ZONE to that, or GRIDPOST_MARKET to its own market.")
    raise loading.refusal(current().folder, [Fault(("time_zone",), f"{cause} Put that back, or start in a new home.")])
