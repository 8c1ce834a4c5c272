"""Which nodes a search names."""

import polars as pl

from gridpost.site import featured, suggestions
from gridpost.site.search import reports, words

SHORTEST = 3


def find(known: pl.Series, text: str) -> tuple[list[str], set[str]]:
    """Return the nodes, and the words that named them. In "sp15 prices", only the first word names any."""
    asked = words.split(text)[: words.MAX_WORDS]
    naming = [word for word in asked if _could_name(word) and _holding(known, word)]
    # A whole name may be made of ordinary words, or of very short ones.
    whole = suggestions.matching(known, text).to_list() if asked else []
    is_exact = bool(whole) and whole[0].upper() == text.upper()
    if is_exact or (whole and naming):
        return _hubs_first(whole), set(asked)
    found = [node for word in naming for node in _holding(known, word)]
    return _hubs_first(list(dict.fromkeys(found))), set(naming)


def _could_name(word: str) -> bool:
    """The catalogue's own words are left out, or "load" would find every node with LOAD in its name."""
    is_code = not word.isalpha() and not word.isdigit()
    return len(word) >= SHORTEST and (is_code or word in _place_names() or not reports.is_known(word))


def _place_names() -> dict[str, str]:
    return {"".join(words.split(name)): part for name, part in words.vocabulary().nodes.items()}


def _holding(known: pl.Series, word: str) -> list[str]:
    return suggestions.matching(known, _place_names().get(word, word)).to_list()


def _hubs_first(nodes: list[str]) -> list[str]:
    return list(dict.fromkeys([*featured.among("node", nodes), *nodes]))
