"""OASIS downloads as input: CSV sheets and XML documents."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import IO

import polars as pl
from lxml import etree

from oasis.wire import loading, recognition, registry
from oasis.wire.recognition import Candidate
from publishing.declare import Report
from publishing.intake import xml
from publishing.intake.file_locale import FileLocale
from publishing.intake.sheet import Sheet
from publishing.staging import Table
from publishing.support.faults import Fault, Refused

CURRENT_SCHEMAS = "{http://www.caiso.com/soa/"
OBSOLETE_SCHEMAS = "{http://oasis.caiso.com/mrtu-oasis/"
ONLY_IN_OASIS = {"intervalstarttime_gmt", "xml_data_item", "eff_start_dt_gmt", "baa_grp_id"}
ONLY_IN_GRIDPOST = {"interval_start", "published_at"}
BATCH_ROWS = 50_000
TAG, TEXT = attrgetter("tag"), attrgetter("text")


class Oasis:
    def knows_header(self, columns: Sequence[str]) -> bool:
        if not ONLY_IN_GRIDPOST.isdisjoint(columns):
            return False
        return not ONLY_IN_OASIS.isdisjoint(columns) or any(
            candidate.match.speaks_for_itself for candidate in recognition.candidates(tuple(columns))
        )

    def tables(self, sheet: Sheet, report: Report | None) -> Iterator[Table]:
        if sheet.cells.height:
            yield from _converted(recognition.recognise_csv(sheet, report))

    def knows_xml(self, root_tag: str) -> bool:
        return root_tag.startswith((CURRENT_SCHEMAS, OBSOLETE_SCHEMAS))

    def xml_tables(self, stream: IO[bytes], file: str, report: Report | None) -> Iterator[Table]:
        locale = FileLocale(is_typed=True, mark=".")
        for namespace, cells in _xml_batches(stream, file):
            yield from _converted(recognition.recognise_xml(Sheet(file, cells, locale), namespace, report))


def _converted(parts: Iterable[tuple[Candidate, Sheet]]) -> Iterator[Table]:
    for candidate, sheet in parts:
        if strange := candidate.match.strange:
            sheet.locale.warn(f"{candidate.layout.query} has no use for {', '.join(strange)}, so that was not loaded")
        yield Table(candidate.layout.report, loading.rows(sheet, candidate.match), sheet.file)


class _Rows:
    """Cells in one flat list for each sequence of elements. A real file has only one."""

    def __init__(self) -> None:
        self.lines: list[int | None] = []
        self._shapes: dict[tuple[str, ...], tuple[list[int], list[str | None]]] = defaultdict(lambda: ([], []))

    def add(self, heading: dict[str, str | None], row: etree._Element) -> None:
        children = list(row)
        positions, cells = self._shapes[*heading, *map(TAG, children)]
        positions.append(len(self.lines))
        cells += heading.values()
        cells += map(TEXT, children)
        self.lines.append(row.sourceline)  # type: ignore[arg-type]

    def frame(self) -> pl.DataFrame:
        frames = []
        for tags, (positions, cells) in self._shapes.items():
            texts = pl.Series(cells, dtype=pl.String)
            # A row's own element counts for more than its header's.
            offsets = {tag.rpartition("}")[2].lower().lstrip("_"): offset for offset, tag in enumerate(tags)}
            columns = {name: texts.gather_every(len(tags), offset) for name, offset in offsets.items()}
            frames.append(pl.DataFrame({"_row": positions, **columns}))
        rows = pl.concat(frames, how="diagonal").sort("_row").drop("_row")
        return rows.insert_column(0, pl.Series("_line", self.lines, pl.Int64).cum_max())


def _xml_batches(stream: IO[bytes], file: str) -> Iterator[tuple[str, pl.DataFrame]]:
    """The namespace, and rows of one report as text, each with its header's elements."""
    prefixes = {layout.schema.prefix for layout in registry.every_layout()}
    names = ["ERROR", "MessageHeader", *(f"{prefix}_{part}" for prefix in prefixes for part in ("HEADER", "DATA"))]
    heading: dict[str, str | None] = {}
    rows, namespace, has_rows = _Rows(), "", False
    for element in xml.elements(stream, file, names):
        tag = element.tag
        if not namespace:
            namespace = _namespace(tag, file)
        if tag.endswith("_DATA"):
            rows.add(heading, element)
            has_rows = True
            if len(rows.lines) < BATCH_ROWS:
                continue
        elif tag.endswith("_HEADER"):
            before, heading = heading.get("REPORT"), _children(element)
            if heading.get("REPORT") == before or not rows.lines:
                continue
        else:
            _refuse_error(element, file)
            continue
        yield namespace, rows.frame()
        rows = _Rows()
    if not has_rows:
        raise Refused(Fault("this OASIS XML has no rows, or is in an unknown layout", file))
    if rows.lines:
        yield namespace, rows.frame()


def _children(element: etree._Element) -> dict[str, str | None]:
    return {xml.local_name(child): child.text for child in element}


def _namespace(tag: str, file: str) -> str:
    if tag.startswith(OBSOLETE_SCHEMAS):
        reason = "which has no GMT times; download the same dates again with version=1 or later"
        raise Refused(Fault(f"this is in the obsolete OASIS XML schema of 2013, {reason}", file))
    return tag.partition("}")[0]


def _refuse_error(element: etree._Element, file: str) -> None:
    if xml.local_name(element) == "ERROR":
        said = _children(element)
        message = f"this is an OASIS error reply, not data: error {said.get('ERR_CODE')}, {said.get('ERR_DESC')}"
        raise Refused(Fault(message[:500], file))
