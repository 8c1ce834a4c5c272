"""Time zones as files name them: `Europe/Warsaw`, `-06:00`, or one of a zone's clocks, such as `CEST`."""

import re
from datetime import UTC, datetime, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

OFFSET = re.compile(r"(?:UTC)?([-+](?:0[0-9]|1[0-4]):[0-5][0-9])")


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})


def zone_named(name: str) -> tzinfo | None:
    if offset := OFFSET.fullmatch(name):
        return datetime.strptime(offset[1], "%z").tzinfo
    return ZoneInfo(name) if name in zone_names() else None


@lru_cache(maxsize=256)
def clocks_of(zone: tzinfo, year: int) -> dict[str, tzinfo]:
    """The fixed offset of each clock that a zone keeps in a year, by its short name."""
    clocks: dict[str, tzinfo] = {}
    for month in range(1, 13):
        moment = datetime(year, month, 15, tzinfo=UTC).astimezone(zone)
        clocks[moment.tzname() or ""] = timezone(moment.replace(tzinfo=UTC) - moment)
    return clocks


def readings(moment: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """A clock time's instants: in order if it happens twice, and out of order if it is skipped."""
    return moment.replace(tzinfo=zone).astimezone(UTC), moment.replace(tzinfo=zone, fold=1).astimezone(UTC)
