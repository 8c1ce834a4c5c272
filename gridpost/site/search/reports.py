"""Which reports have the words asked for, best first."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

from gridpost.site import codes
from gridpost.site.search import words
from gridpost.site.search.words import Phrase, Term
from oasis.wire.registry import every_layout
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS

# What a term is worth, by where a report has it.
IN_TITLE, IN_OTHER_NAME, IN_MARKET, IN_TAB, IN_COLUMN, IN_DESCRIPTION, IN_COLUMN_NOTE = 10, 9, 7, 5, 4, 3, 1
SYNONYM_SHARE = 0.9
# What a report gains if the words fill its title, and if it is a main report.
FILLS_TITLE, IS_MAIN = 4, 7
SMALL_AS = re.compile(r"\b[Aa]s\b")


@dataclass
class Indexed:
    names: list[Phrase]
    """Its title first, and then whatever else it is called."""
    places: list[tuple[int, Phrase]]

    def worth(self, term: Term) -> float:
        """The words of a term may lie apart, as in "day-ahead hourly prices". A synonym's must be together."""
        own = min(self._worth_of((stem,)) for stem in term.phrase)
        together = self._worth_of(term.phrase)
        other = max(map(self._worth_of, term.synonyms), default=0)
        return max(together, own / 2, other * SYNONYM_SHARE)

    def share_of_title(self, terms: list[Term]) -> float:
        meant = {stem for term in terms for phrase in (term.phrase, *term.synonyms) for stem in phrase}
        title = self.names[0]
        return sum(stem in meant for stem in title) / max(len(title), 1)

    def is_called(self, terms: list[Term]) -> bool:
        return any(_says_just(name, terms) for name in self.names)

    def _worth_of(self, phrase: Phrase) -> int:
        return next((worth for worth, place in self.places if _holds(place, phrase)), 0)


def _holds(place: Phrase, phrase: Phrase) -> bool:
    return phrase[0] in place and any(place[n : n + len(phrase)] == phrase for n in range(len(place)))


def _says_just(name: Phrase, terms: list[Term]) -> bool:
    """Whether a name has these terms and no other word, in any order."""
    left = set(name)
    for term in terms:
        said = [phrase for phrase in (term.phrase, *term.synonyms) if _holds(name, phrase)]
        if not said:
            return False
        left.difference_update(*said)
    return not left


def querynames() -> dict[str, list[str]]:
    found = defaultdict(set)
    for layout in every_layout():
        found[layout.report.slug].add(layout.query)
    return {slug: sorted(names) for slug, names in found.items()}


@cache
def _texts(reports: tuple[Report, ...]) -> dict[Report, dict[int, list[str]]]:
    queries = querynames()
    return {report: _texts_of(report, queries.get(report.slug, [])) for report in reports}


def _texts_of(report: Report, queries: list[str]) -> dict[int, list[str]]:
    columns = (*report.keys, *report.measures)
    choices = [codes.explained(choice, column.name) for column in columns for choice in column.choices]
    # In a sentence, "as" is not the acronym of ancillary services.
    description = SMALL_AS.sub("", report.description)
    notes = [SMALL_AS.sub("", column.description) for column in columns]
    return {
        IN_TITLE: [report.title],
        IN_OTHER_NAME: [*words.vocabulary().called.get(report.slug, ()), report.slug, *queries],
        IN_MARKET: [codes.explained(market, "market") for market in report.markets],
        IN_TAB: [report.group],
        IN_COLUMN: [*(column.name for column in columns), *choices],
        IN_DESCRIPTION: [description],
        IN_COLUMN_NOTE: [*notes, *(column.name for column in report.time_columns)],
    }


@cache
def _index(reports: tuple[Report, ...]) -> dict[Report, Indexed]:
    index = {}
    for report, texts in _texts(reports).items():
        places = [(worth, words.phrase_of(text)) for worth, some in texts.items() for text in some]
        index[report] = Indexed([place for worth, place in places if worth >= IN_OTHER_NAME], places)
    return index


@cache
def _spellings(reports: tuple[Report, ...]) -> tuple[list[str], set[str]]:
    """Return every word of the catalogue and of the synonyms, commonest first, and their stems."""
    texts = [text for places in _texts(reports).values() for some in places.values() for text in some]
    texts += [text for group in words.vocabulary().synonyms for text in group]
    known = [word for word, _ in Counter(words.split(" ".join(texts))).most_common()]
    return known, set(map(words.stem, known))


def is_known(word: str) -> bool:
    return words.stem(word) in _spellings(tuple(REPORTS.values()))[1]


def respelt(word: str) -> str:
    return word if is_known(word) else words.respelt(word, _spellings(tuple(REPORTS.values()))[0])


def find(asked: list[str]) -> tuple[list[Report], bool]:
    """Return the reports with every term, and True. If there is none, return those with the most, and False."""
    terms = words.terms_of(tuple(map(words.stem, asked)))
    main = words.vocabulary().main
    by_count: dict[int, dict[Report, tuple[int, float]]] = defaultdict(dict)
    is_about: set[Report] = set()
    for report, indexed in _index(tuple(REPORTS.values())).items():
        worths = list(filter(None, map(indexed.worth, terms)))
        if not worths:
            continue
        if max(worths) > IN_COLUMN:
            is_about.add(report)
        score = sum(worths) + FILLS_TITLE * indexed.share_of_title(terms)
        # A passing mention does not put a main report above one that is about the subject.
        if report.slug in main and min(worths) > IN_DESCRIPTION and max(worths) > IN_MARKET:
            score += IS_MAIN - main.index(report.slug) / len(main)
        # Those that are called just this come before all others, the main ones first.
        place = main.index(report.slug) if report.slug in main else len(main)
        by_count[len(worths)][report] = (place if indexed.is_called(terms) else len(main) + 1, -score)
    most = max(by_count, default=0)
    found = sorted(by_count[most], key=by_count[most].__getitem__)
    # A report of many columns has almost any words somewhere. It must not hide those that are about most of them.
    if is_about.isdisjoint(found):
        nearly = by_count[most - 1]
        found += sorted(is_about.intersection(nearly), key=lambda report: (nearly[report], report.slug))
    return found, most == len(terms)
