"""The rules on the use limits that a request adds or changes."""

from collections.abc import Iterator
from datetime import date

from participants.core.messages import Message
from participants.requests.master_file import tables
from participants.requests.master_file.tables import Key, Registration, Row
from publishing.calendar import DAY

NOTE_OPENING = "CIDI Ticket #"
MAX_NOTE = 255
YEAR = 12


def faults(before: Registration, after: Registration, year: int) -> list[Message]:
    old, new, plant = before["use_limits"], after["use_limits"], tables.terms(after)
    found = []
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) == new.get(key):
            continue
        texts = list(_update(old[key][0], new.get(key))) if key in old else []
        if key in new:
            record = new[key][0]
            texts += [*_entry(plant, record), *_dates(key, record, plant, year), *_amount(key, record, plant)]
            texts += _overlaps(key, after)
        name = " ".join(filter(None, key))
        found += [Message(rule, f"Use limit {name}: {text}") for rule, text in texts]
    return found


Finding = tuple[str, str]


def _update(old: Row, new: list[Row] | None) -> Iterator[Finding]:
    if old["limit_kind"] != "DYNAMIC":
        yield "M37", "a fixed limit cannot be changed."
    if new and new[0]["last_date"] != old["last_date"]:
        yield "M36", "it overlaps the registered one. An update keeps both dates."


def _entry(plant: Row, record: Row) -> Iterator[Finding]:
    if not plant["use_limited"]:
        yield "M35", "the resource is not registered as use-limited."
    note = record["document_note"] or ""
    if not note.startswith(NOTE_OPENING) or len(note) > MAX_NOTE:
        yield "M35", f"document_note must open with {NOTE_OPENING!r}, and have at most {MAX_NOTE} characters."


def _dates(key: Key, record: Row, plant: Row, year: int) -> Iterator[Finding]:
    _, _, granularity, start = key
    end = record["last_date"]
    if end is None or end < start:
        yield "M36", "last_date must be given, and not before first_date."
        return
    if start < (plant["use_limited_from"] or start) or end > (plant["use_limited_through"] or end):
        yield "M36", "it must lie within the dates for which the resource is use-limited."
    first, last = date.fromisoformat(start), date.fromisoformat(end)
    if last.year < year or first.year > year + 1:
        yield "M36", f"it must fall at least partly in {year} or {year + 1}."
    months = (last.year - first.year) * YEAR + last.month - first.month + 1
    if granularity != "DAILY" and (first.day != 1 or (last + DAY).day != 1):
        yield "M36", "it must cover whole months."
    elif granularity == "ANNUALLY" and months % YEAR:
        yield "M36", f"it must cover a multiple of 12 months, not {months}."
    elif granularity == "ROLL_12" and months < YEAR:
        yield "M36", f"it must cover at least 12 months, not {months}."


def _overlaps(key: Key, after: Registration) -> Iterator[Finding]:
    limits = after["use_limits"]
    start, end = key[-1], limits[key][0]["last_date"] or key[-1]
    for other, (record,) in limits.items():
        if other != key and other[:-1] == key[:-1] and other[-1] <= end and start <= (record["last_date"] or start):
            yield "M36", f"it overlaps the one that starts on {other[-1]}."


def _amount(key: Key, record: Row, plant: Row) -> Iterator[Finding]:
    _, limited, granularity, _ = key
    amount = record["limitation"]
    # A month on outage has a limit of 0.
    if amount is None or amount < 0 or (amount == 0 and granularity != "MONTHLY"):
        yield "M37", "limitation must be above 0."
    elif limited == "START" and amount % 1:
        yield "M37", "a limit on starts is a whole number."
    if (limited, granularity) == ("START", "DAILY") and plant["dam_certified"] is not False:
        yield "M37", "a unit that the day-ahead market can commit registers max_daily_starts instead."
