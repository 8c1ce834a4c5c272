"""Reading the values of a map's TOML. Each function blames the key that it is given."""

import difflib
import json
import re
from collections.abc import Collection
from datetime import date, time
from typing import Any, TypeVar

TOP_KEYS = (
    *("title", "based_on", "report", "ignore", "keep_unlisted", "missing", "decimal", "rows_under"),
    *("columns", "constants", "defaults", "join", "titles", "codes", "scale"),
    *("lines", "keep", "drop", "time", "unpivot", "pivot"),
)
KINDS = {str: "text in quotes", bool: "true or false", list: "a list in brackets", dict: "a table"}
MAX_CHOICES_SHOWN = 40
T = TypeVar("T")


class BadKey(Exception):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")


def key_in(table: str, name: str) -> str:
    written = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
    return f"{table}.{written}" if table else written


def of_type(kind: type[T], key: str, value: Any) -> T:
    if value is None:
        raise BadKey(key, "this key is missing")
    if not isinstance(value, kind):
        raise BadKey(key, f"it must be {KINDS[kind]}")
    return value


def as_cell(key: str, value: Any) -> str:
    """A single value, as a file would hold it."""
    if isinstance(value, list | dict):
        raise BadKey(key, "it must be a single value; a name with a full stop in it needs quotes")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def one_of(key: str, value: Any, choices: Collection[str], what: str) -> str:
    word = of_type(str, key, value)
    if word in choices:
        return word
    if len(choices) <= MAX_CHOICES_SHOWN:
        raise BadKey(key, f"{word!r} is not {what}; use one of {', '.join(map(repr, choices))}")
    near = difflib.get_close_matches(word, sorted(choices))
    raise BadKey(key, f"{word!r} is not {what}" + (f"; the nearest: {', '.join(near)}" if near else ""))


def as_table(key: str, value: Any, known: Collection[str]) -> dict[str, Any]:
    table = of_type(dict, key, value)
    for name in table:
        if name not in known:
            advice = "; it belongs above the first [table]" if name in TOP_KEYS else f"; use {', '.join(known)}"
            raise BadKey(key_in(key, name), f"there is no such key here{advice}")
    return table


def as_cells(key: str, value: Any) -> list[str]:
    """One value, or a list of them."""
    return [as_cell(key, each) for each in (value if isinstance(value, list) else [value])]
