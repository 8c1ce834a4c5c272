"""Which layout a file is in. Querynames share headers, so its markets, name, items and intervals are all weighed."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

from oasis.wire import registry
from oasis.wire.columns import csv_form, loadable_xml_form
from oasis.wire.layout import Layout
from oasis.wire.matching import Match
from publishing.declare import Report, Type
from publishing.intake.sheet import Sheet
from publishing.support.faults import Fault, Refused

DOWNLOADED_NAME = re.compile(r"\d{8}_\d{8}_([A-Z]\w+_v\d+)")
MAX_CODES = 200


@dataclass(frozen=True)
class Candidate:
    layout: Layout
    match: Match
    is_named: bool = False


@lru_cache(maxsize=256)
def candidates(columns: tuple[str, ...], *, is_xml: bool = False) -> list[Candidate]:
    form = loadable_xml_form if is_xml else csv_form
    layouts = [*registry.every_layout(), *registry.LOADED_ONLY]
    found = [Candidate(layout, Match(form(layout), columns)) for layout in layouts]
    return [candidate for candidate in found if candidate.match.is_loadable]


def queries_named(file: str) -> set[str]:
    """The querynames that a file's name points to. The longest one in it counts."""
    stems: dict[str, set[str]] = {query: {query} for query in registry.LAYOUTS}
    for part in (part for group in registry.GROUPS.values() for part in group.parts if part.stem):
        stems.setdefault(part.stem, set()).add(part.query)
    words = f"_{re.sub(r'[^A-Z0-9]', '_', _base_name(file).upper())}_"
    return stems.get(max((stem for stem in stems if f"_{stem}_" in words), key=len, default=""), set())


def _base_name(file: str) -> str:
    return re.split(r"[/\\]", file)[-1]


def recognise_csv(sheet: Sheet, report: Report | None) -> Iterator[tuple[Candidate, Sheet]]:
    named, downloaded = queries_named(sheet.file), DOWNLOADED_NAME.search(_base_name(sheet.file))
    found = [
        replace(candidate, is_named=candidate.layout.query in named) for candidate in candidates(tuple(sheet.columns))
    ]
    if report:
        found = _of_report(found, report, sheet.file)
    elif downloaded and named:
        # A name that OASIS gave is not overruled: a mitigation run's prices look just like the market's.
        found = [candidate for candidate in found if candidate.is_named]
    else:
        exact = [candidate for candidate in found if not candidate.match.missing and not candidate.match.strange]
        loose = (
            [] if exact or downloaded else [candidate for candidate in found if _is_plausible(sheet, candidate.match)]
        )
        found = [candidate for candidate in found if candidate.is_named or candidate in exact or candidate in loose]
    if not found:
        header = ",".join(sheet.columns).upper()[:400]
        raise Refused(Fault(f"this is an unknown OASIS layout: no queryname has the columns {header}", sheet.file))
    return recognise(sheet, found)


def _is_plausible(sheet: Sheet, match: Match) -> bool:
    return match.speaks_for_itself and (not match.strange or _share_known(match, _codes(sheet, match.item_columns)) > 0)


def recognise_xml(sheet: Sheet, namespace: str, report: Report | None) -> Iterator[tuple[Candidate, Sheet]]:
    query = sheet.cells["report"][0] if "report" in sheet.columns else None
    if query in registry.LAYOUTS:
        found = [
            candidate for candidate in candidates(tuple(sheet.columns), is_xml=True) if candidate.layout.query == query
        ]
    else:
        # A schema of its own says which report it is.
        own = {layout.query for layout in registry.every_layout() if f"/{layout.schema.name}_v" in namespace}
        found = [
            candidate for candidate in candidates(tuple(sheet.columns), is_xml=True) if {candidate.layout.query} == own
        ]
    if not found:
        elements = ", ".join(sheet.columns).upper()[:400]
        what = f"{query or 'a report'} with the elements {elements}"
        raise Refused(Fault(f"this is an unknown OASIS layout: {what}", sheet.file))
    return recognise(sheet, _of_report(found, report, sheet.file) if report else found)


def _of_report(found: Sequence[Candidate], report: Report, file: str) -> list[Candidate]:
    own = [candidate for candidate in found if candidate.layout.report is report]
    if (
        others := []
        if own
        else sorted({candidate.layout.report.slug for candidate in found if candidate.match.speaks_for_itself})
    ):
        raise Refused(Fault(f"this is an OASIS file of {' or '.join(others)}, not of {report.slug}", file))
    return own


def recognise(sheet: Sheet, found: Sequence[Candidate]) -> Iterator[tuple[Candidate, Sheet]]:
    """Each market's lines are matched separately, because one queryname may draw on several reports."""
    column = _market_column(found)
    if not column:
        yield _best(sheet, found), sheet
        return
    markets = sheet.parse({column: Type.TEXT})[column]
    names = markets.unique(maintain_order=True)
    by_market = {}
    for name in names[:MAX_CODES]:
        by_market[name] = [candidate for candidate in found if candidate.match.has_market(column, name or "")]

    if unknown := [name for name in names if not by_market.get(name)]:
        known = sorted({name for candidate in found for name in candidate.layout.market_names.values()})
        failing = markets.is_in(unknown, nulls_equal=True)
        raise Refused(sheet.faults(failing, column, f"is not one of this layout's markets: {', '.join(known)}"))
    for name, serving in by_market.items():
        part = sheet
        if len(by_market) > 1:
            part = replace(sheet, cells=sheet.cells.filter(markets.eq_missing(name)))
        yield _best(part, serving), part


def _market_column(found: Sequence[Candidate]) -> str:
    for candidate in found:
        columns = candidate.match.fields.get("market")
        if candidate.layout.market_names and columns:
            return next(iter(columns))
    return ""


def _best(sheet: Sheet, found: Sequence[Candidate]) -> Candidate:
    codes, length = cache(partial(_codes, sheet)), cache(partial(_first_length, sheet))

    def keep_best(merit: Callable[[Candidate], float]) -> Sequence[Candidate]:
        merits = [merit(candidate) for candidate in found] if len(found) > 1 else [0]
        return [candidate for candidate, score in zip(found, merits, strict=True) if score == max(merits)]

    def slugs() -> list[str]:
        return sorted({candidate.layout.report.slug for candidate in found})

    found = keep_best(lambda candidate: candidate.is_named)
    found = keep_best(lambda candidate: _share_known(candidate.match, codes(tuple(candidate.match.item_columns))))
    found = keep_best(lambda candidate: len(slugs()) == 1 or _intervals_fit(length, candidate.match))
    found = keep_best(lambda candidate: -len(candidate.match.strange))
    found = keep_best(lambda candidate: -len(candidate.match.missing))
    found = keep_best(lambda candidate: [name.lower() for name in candidate.match.form.names] == sheet.columns)
    found = keep_best(lambda candidate: candidate.layout.evidence.is_confirmed)
    if len(slugs()) > 1:
        raise Refused(Fault(f"this could be {' or '.join(slugs())}; say which with --report", sheet.file))
    return found[0]


def _codes(sheet: Sheet, columns: Sequence[str]) -> list[dict[str, str | None]]:
    """The distinct cells that name the lines' items."""
    if not columns:
        return []
    distinct = sheet.cells.select(columns).unique(maintain_order=True).head(MAX_CODES).with_row_index("_line")
    return replace(sheet, cells=distinct).parse(dict.fromkeys(columns, Type.TEXT)).drop("_line").to_dicts()


def _share_known(match: Match, codes: Sequence[dict[str, str | None]]) -> float:
    return sum(match.meaning(cells) is not None for cells in codes) / len(codes) if codes else 1


def _intervals_fit(length: Callable[[tuple[str, ...]], int | None], match: Match) -> bool:
    ends = tuple(name for column in ("interval_start", "interval_end") for name in match.fields.get(column, ()))
    lengths = {match.layout.grain_of(market).seconds for market in match.layout.market_names}
    return len(ends) != 2 or not lengths or None in lengths or length(ends) in {None, *lengths}


def _first_length(sheet: Sheet, ends: tuple[str, ...]) -> int | None:
    """The seconds that the first line's interval lasts, if they can be read."""
    with suppress(Refused):
        start, end = (
            replace(sheet, cells=sheet.cells.head(1)).parse(dict.fromkeys(ends, Type.INSTANT))[list(ends)].row(0)
        )
        return int((end - start).total_seconds()) if start and end else None
    return None
