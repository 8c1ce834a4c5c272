"""A request's parameters, read as leniently as real clients need."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

from oasis.wire import errors
from oasis.wire.errors import OasisError
from publishing.api.params import YEARS

# Clients pad the hour badly (T7:00, T010:00), and an unescaped + arrives as a space.
INSTANT = re.compile(
    r"(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)"
    r"T0*(?P<hour>\d\d?):0*(?P<minute>\d\d?)(?::(?P<second>\d\d)(?:\.0+)?)?"
    r"(?:Z|(?P<sign>[-+ ])(?P<offset>\d\d:?\d\d))",
    re.ASCII | re.IGNORECASE,
)
CSV_FORMAT = "6"


class Parameters:
    """Names are matched in any case, unknown ones are ignored, and the last of a repeated one counts."""

    def __init__(self, query_string: str) -> None:
        self._given = {name.strip().lower(): value for name, value in parse_qsl(query_string, keep_blank_values=True)}

    def text(self, name: str) -> str:
        return self._given.get(name, "").strip()

    def values(self, name: str) -> list[str]:
        """What a filter names; nothing for ALL. A name may itself hold a comma, or end in a space."""
        parts = [part.strip() for part in self.text(name).split(",") if part.strip()]
        if not parts or "ALL" in map(str.upper, parts):
            return []
        return list(dict.fromkeys([*parts, self._given[name]]))

    @property
    def wants_csv(self) -> bool:
        return self.text("resultformat") == CSV_FORMAT

    def name(self, parameter: str) -> str:
        if not (text := self.text(parameter)):
            raise OasisError(errors.EMPTY_QUERY, f"{parameter} is missing.")
        return text.upper()

    def version(self, name: str, known: Collection[int]) -> int:
        text = self.text("version")
        if text not in map(str, known):
            given = f"has no version {text!r}" if text else "needs a version"
            raise OasisError(errors.BAD_VERSION, f"{name} {given}. Use {' or '.join(map(str, known))}.")
        return int(text)

    def instant(self, name: str) -> datetime:
        text = self.text(name)
        if not text:
            raise OasisError(errors.BAD_PARAMETER, f"{name} is missing.")
        with suppress(ValueError, OverflowError):
            if (match := INSTANT.fullmatch(text)) and (moment := _moment(match)).year in YEARS:
                return moment.astimezone(UTC)
        raise OasisError(errors.BAD_DATETIME, f"{name} must be like 20260715T07:00-0000, not {text!r}.")


def _moment(match: re.Match[str]) -> datetime:
    offset = match["sign"].replace(" ", "+") + match["offset"] if match["sign"] else "Z"
    midnight = datetime.fromisoformat(f"{match['year']}-{match['month']}-{match['day']}T00:00{offset}")
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if (hour, minute, second) == (24, 0, 0):
        return midnight + timedelta(days=1)
    return midnight.replace(hour=hour, minute=minute, second=second)
