"""A rule's message is written for the API. These put it in a page's words."""

import re
from contextlib import suppress
from datetime import datetime

from publishing import calendar
from publishing.web import wording

PLACE = re.compile(r"\b(?P<field>[a-z_]+)(?P<steps>(?:\[\d+\]|(?<=\])\.[a-z_]+)+)(?=: )")
STEP = re.compile(r"\[(\d+)\]|\.([a-z_]+)")
MARKET_TIME = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) ([A-Za-z]+|[+-]\d+)")


def steps_in(path: str) -> list[int | str]:
    """Read the positions and names that follow a field, as in `[0].curve`."""
    return [name or int(position) for position, name in STEP.findall(path)]


def in_words(message: object) -> str:
    """Write `energy[0]` as "Energy, entry 1", and give times on the page's clock."""

    def spelt(place: re.Match[str]) -> str:
        steps = [f"entry {step + 1}" if isinstance(step, int) else step for step in steps_in(place["steps"])]
        return ", ".join([wording.heading(place["field"]), *steps])

    return wording.local_times(MARKET_TIME.sub(_as_instant, PLACE.sub(spelt, str(message))))


def _as_instant(found: re.Match[str]) -> str:
    """The rules on bids write times on the market's clock. The zone's name tells the two 01:00 hours apart."""
    with suppress(ValueError):
        for fold in (0, 1):
            local = datetime.fromisoformat(found[1]).replace(tzinfo=calendar.zone(), fold=fold)
            if local.tzname() == found[2]:
                return local.isoformat()
    return found[0]
