"""What a reply's rows do not show by themselves: absent dates, partly covered periods, reviews and withheld totals."""

from collections.abc import Iterable, Iterator

import polars as pl
from django.http import HttpResponseBase

from publishing import gate
from publishing.reads import absence, caveats, resample

HEADER = "Gridpost-Notice"
MAX_IN_HEADER, LONGEST_IN_HEADER = 8, 400
CHECKED_ROWS = 250_000
"""Headers go first, so this many resampled rows are made before a download starts."""
ADVICE = "Add coverage=true for a column that says how much."

Notice = dict[str, str]
"""A code and a message."""


def about_dates(reading: gate.Reading) -> list[Notice]:
    absent = absence.absent_dates(reading)
    return [absent._asdict()] if absent else []


def about_standing(reading: gate.Reading) -> list[Notice]:
    """Reviews and withheld totals, which matter whether or not there are rows."""
    return [caveat._asdict() for caveat in caveats.caveats(reading)]


def about_coverage(frames: Iterable[pl.DataFrame], advice: str = "See their coverage.") -> list[Notice]:
    if any(map(resample.count_partial, frames)):
        return [{"code": "partial", "message": f"Some rows stand for only part of their interval. {advice}"}]
    return []


def checked(frames: Iterator[pl.DataFrame]) -> tuple[Iterator[pl.DataFrame], list[Notice]]:
    """The same resampled frames, and what a look ahead found in them."""
    ahead: list[pl.DataFrame] = []
    is_all = True
    for frame in frames:
        ahead.append(frame)
        if sum(map(len, ahead)) > CHECKED_ROWS:
            is_all = False
            break
    found = about_coverage(ahead, ADVICE)
    if not (found or is_all):
        found = [{"code": "unchecked", "message": f"Later rows may stand for only part of their interval. {ADVICE}"}]

    def again() -> Iterator[pl.DataFrame]:
        while ahead:
            yield ahead.pop(0)  # so that it is not held for the whole download
        yield from frames

    return again(), found


def add_header(response: HttpResponseBase, notices: list[Notice]) -> None:
    if notices:
        text = " | ".join(
            f"{notice['code']}: {notice['message'][:LONGEST_IN_HEADER]}" for notice in notices[:MAX_IN_HEADER]
        )
        # An operator's reason or a key may hold anything, and a header only one line of ASCII.
        response[HEADER] = " ".join(text.encode("ascii", "replace").decode().split())
