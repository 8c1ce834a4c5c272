"""From text to stems, and from what someone typed to the phrases that it may mean."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from publishing.market import current
from publishing.market.definition import Search
from publishing.market.loading import SHIPPED

Phrase = tuple[str, ...]
"""The stems of some words, in order."""

WORD = re.compile(r"[^\W_]+")
FILLER = re.compile(
    r"a|an|and|are|at|by|can|do|each|find|for|from|get|how|i|in|is|it|its|me|mine|my|of|or|our|per|s|see|show|that"
    r"|the|to|vs|was|were|what|when|where|which|with|data|reports?|download|csv|today|yesterday|tomorrow"
)
SUFFIXES = ("ment", "ing", "ion", "ed", "or", "e")
SHORTEST_STEM = 3
MAX_WORDS = 12
NEAR_ENOUGH = 0.8


@dataclass(frozen=True)
class Term:
    """One thing that was asked for. A report may have it in the same words, or in a synonym's."""

    phrase: Phrase
    synonyms: tuple[Phrase, ...] = ()


@cache
def vocabulary() -> Search:
    """Return the words of any electricity market, with this market's own."""
    general = Search.model_validate(tomllib.loads((SHIPPED / "search.toml").read_text(encoding="utf-8")))
    own = current().search
    called = {slug: general.called.get(slug, ()) + own.called.get(slug, ()) for slug in general.called | own.called}
    main, groups = own.main + general.main, own.synonyms + general.synonyms
    return Search(main=main, synonyms=groups, called=called, nodes=general.nodes | own.nodes)


def split(text: str) -> list[str]:
    words = WORD.findall(text.lower().replace("&", ""))
    return [word for word in words if not FILLER.fullmatch(word)]


def stem(word: str) -> str:
    """Price, prices and pricing have one stem. It need not be a word."""
    if len(word) > SHORTEST_STEM:
        word = re.sub(r"(?<![su])s$", "", word)
        word = re.sub(r"y$", "i", word)  # Capacity then meets capacities, which loses its e below.
    for suffix in SUFFIXES:
        if word.endswith(suffix) and len(word) - len(suffix) > SHORTEST_STEM:
            word = word.removesuffix(suffix)
    # Bidding is bid, and committed is commit.
    return word[:-1] if re.search(r"..([dgmnpt])\1$", word) else word


def phrase_of(text: str) -> Phrase:
    return tuple(map(stem, split(text)))


@cache
def synonyms() -> dict[Phrase, tuple[Phrase, ...]]:
    found: dict[Phrase, list[Phrase]] = defaultdict(list)
    for group in vocabulary().synonyms:
        phrases = list(filter(None, map(phrase_of, group)))
        for phrase in phrases:
            found[phrase] += [other for other in phrases if other != phrase]
    return {phrase: tuple(others) for phrase, others in found.items()}


def terms_of(phrase: Phrase) -> list[Term]:
    """Neighbouring words that have a synonym together, as "real time" does, are one term. The longest run wins."""
    terms = []
    while phrase:
        length = next((n for n in range(len(phrase), 1, -1) if phrase[:n] in synonyms()), 1)
        terms.append(Term(phrase[:length], synonyms().get(phrase[:length], ())))
        phrase = phrase[length:]
    return terms


def respelt(word: str, known: Collection[str]) -> str:
    """Return the known word that this one begins, or else the nearest in spelling. `known` has the commonest first.

    A short word is left alone: it is likely an acronym, and one letter away from several others.
    """
    if len(word) <= SHORTEST_STEM or not word.isalpha():
        return word
    begun = [other for other in known if other.startswith(word)]
    swaps = {word[:n] + word[n + 1] + word[n] + word[n + 2 :] for n in range(len(word) - 1)}
    transposed = [other for other in known if other in swaps]
    return next(iter(begun or transposed or get_close_matches(word, known, 1, NEAR_ENOUGH)), word)
