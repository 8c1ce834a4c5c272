"""How a definition writes times and lengths."""

import re

CLOCK = re.compile(r"(?:[01][0-9]|2[0-3]):[0-5][0-9]")
BY_DAYS = re.compile(rf"([DMQY])(?:([+-][0-9]{{1,3}})(BD|mo)?)?(?: ({CLOCK.pattern}|24:00))?")
BY_MINUTES = re.compile(r"([HI]|[a-z][a-z0-9-]*(?=\+))([+-][0-9]{1,4}(?:\.[0-9]{1,2})?)?")

MINUTES = {"1m": 1, "5m": 5, "10m": 10, "15m": 15, "30m": 30, "60m": 60, "1h": 60}


def offsets(text: str) -> list[re.Match[str]]:
    """Match each part of a time such as "D+90, Q+1". Raises ValueError."""
    found = []
    for part in text.split(", "):
        match = BY_DAYS.fullmatch(part) or BY_MINUTES.fullmatch(part)
        # A time that counts from another obligation stands alone.
        if not match or (match[1].islower() and part != text):
            raise ValueError(f"{text!r} is not a time such as D-2 18:00, M+18, H-45, I-22.5 or an obligation's id +60.")
        found.append(match)
    return found


def counts_from(text: str) -> str:
    """Return the obligation that a time counts from, or an empty string."""
    anchor = offsets(text)[0][1]
    return anchor if anchor.islower() else ""


def counts_days(text: str) -> bool:
    """Whether it is one time for a whole day, and not a time for each hour or interval."""
    return offsets(text)[0].re is BY_DAYS
