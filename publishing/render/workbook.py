"""An xlsx workbook of one sheet, made a column at a time. XlsxWriter goes a cell at a time, and cannot stream."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain
from xml.sax.saxutils import escape

import polars as pl

from publishing.declare import Column, Type
from publishing.render import archive, cells
from publishing.render.shape import Written
from publishing.support.faults import BadParameter

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_ROWS = 1_048_575
"""Excel's limit, less the header."""
LONGEST_TEXT = 32_767
LARGEST_EXACT = 10**15
DAYS_TO_1970, FIRST_SOUND_DAY = 25_569, 61
"""Excel counts days from 1900, and takes that for a leap year."""
HEADING, INSTANT, DATE = 1, 2, 3
"""Places in the list of cell styles."""
WIDTHS = {Type.INSTANT: 20, Type.DATE: 12, Type.TEXT: 20}

XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
PART = "application/vnd.openxmlformats-officedocument.spreadsheetml"
FIXED_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{PART}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{PART}.worksheet+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{PART}.styles+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/></Relationships>'
    ),
    "xl/_rels/workbook.xml.rels": (
        f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>'
        f'<Relationship Id="rId2" Type="{RELATIONS}/styles" Target="styles.xml"/></Relationships>'
    ),
    "xl/styles.xml": (
        f'<styleSheet {MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/>'
        '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd"/></numFmts>'
        '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
        '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        '<cellXfs count="4"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
        '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>'
        '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
        '<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    ),
}


class TooLarge(BadParameter):
    code = "download_too_large"


def write(report: Written, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """The rows are counted before a byte is given, so that too many are refused and not cut off."""
    held = []
    for frame in frames:
        held.append(frame)
        if sum(map(len, held)) > MAX_ROWS:
            raise TooLarge("format", f"A workbook holds {MAX_ROWS:,} rows, and this has more. Take CSV or Parquet.")
        if any((frame[name].str.len_chars() > LONGEST_TEXT).any() for name in frame.select(pl.col(pl.String)).columns):
            raise TooLarge("format", f"A workbook's cell holds {LONGEST_TEXT:,} characters. Take CSV or Parquet.")
    book = (
        f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>'
        f'<sheet name="{escape(report.slug[:31])}" sheetId="1" r:id="rId1"/></sheets></workbook>'
    )
    parts = [(name, [(XML + text).encode()]) for name, text in (FIXED_PARTS | {"xl/workbook.xml": book}).items()]
    sheet = ("xl/worksheets/sheet1.xml", _sheet(report.columns, held))
    yield from archive.write_zip(chain(parts, [sheet]), datetime(1980, 1, 1))  # noqa: DTZ001


def _sheet(columns: tuple[Column, ...], frames: list[pl.DataFrame]) -> Iterator[bytes]:
    letters = [_letters(place) for place in range(len(columns))]
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{max(WIDTHS.get(each.type, 10), len(each.name) + 2)}" customWidth="1"/>'
        for n, each in enumerate(columns, 1)
    )
    headings = "".join(
        f'<c r="{letter}1" s="{HEADING}" t="inlineStr"><is><t>{escape(each.name)}</t></is></c>'
        for letter, each in zip(letters, columns, strict=True)
    )
    yield (
        f'{XML}<worksheet {MAIN}><dimension ref="A1:{letters[-1]}{sum(map(len, frames)) + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{widths}</cols><sheetData><row r="1">{headings}</row>'
    ).encode()
    number, first = pl.col("_row").cast(pl.String), 2
    contents = [
        pl.concat_str(pl.lit(f'<c r="{letter}'), number, _content(each))
        for letter, each in zip(letters, columns, strict=True)
    ]
    line = pl.concat_str(pl.lit('<row r="'), number, pl.lit('">'), *contents, pl.lit("</row>"), ignore_nulls=True)
    for frame in cells.slices(frames, cells.SLICE_ROWS // 4):
        yield cells.raw_lines(frame.with_row_index("_row", first).select(line))
        first += frame.height
    yield b"</sheetData></worksheet>"


def _content(column: Column) -> pl.Expr:
    """What follows a cell's address. It is null for an empty cell."""
    value = pl.col(column.name)
    match column.type:
        case Type.TEXT:
            return _text(value.replace("", None))
        case Type.BOOLEAN:
            return pl.format('" t="b"><v>{}</v></c>', value.cast(pl.Int8))
        case Type.INTEGER:
            # Excel keeps 15 digits, so a longer identifier stays text.
            return pl.when(value.abs() < LARGEST_EXACT).then(_number(value)).otherwise(_text(value.cast(pl.String)))
        case Type.INSTANT | Type.DATE:
            clock = value.dt.replace_time_zone(None) if column.type is Type.INSTANT else value.cast(pl.Datetime("us"))
            days = clock.dt.epoch("ms") / 86_400_000 + DAYS_TO_1970
            style = INSTANT if column.type is Type.INSTANT else DATE
            return pl.when(days >= FIRST_SOUND_DAY).then(_number(days, style)).otherwise(_text(value.cast(pl.String)))
    return _number(value)


def _number(value: pl.Expr, style: int = 0) -> pl.Expr:
    return pl.format(f'" s="{style}"><v>{{}}</v></c>', value)


def _text(value: pl.Expr) -> pl.Expr:
    """Inline text is never a formula. Excel would read `_x0041_` as an escape, so its first underscore is one."""
    plain = value.str.replace_all(r"_(x[0-9A-Fa-f]{4})", "_x005F_${1}").str.replace_all("\r", "_x000D_")
    return pl.format('" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', cells.escaped(plain))


def _letters(place: int) -> str:
    return ("" if place < 26 else _letters(place // 26 - 1)) + chr(ord("A") + place % 26)
