"""xlsx and Parquet, where what a file stores is not always what it means."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter

from publishing import intake
from publishing.declare.catalogue import REPORTS
from publishing.intake import limits
from tests.publishing.intake.saving import CLEAN, HEADER, parsed, refusal, uploads, warnings, workbook, zipped

NAMES = HEADER.split(",")
START = datetime(2026, 7, 15, 20, tzinfo=UTC)
ROW = (START, "DAM", "HUB", 30.1)
SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"


def xlsx(change):
    """Two sound rows, after `change(sheet, book)`."""
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed) as book:
        sheet = book.add_worksheet()
        for n, row in enumerate([NAMES, ["2026-07-15T20:00Z", *ROW[1:]], ["2026-07-15T21:00Z", *ROW[1:]]]):
            sheet.write_row(n, 0, row)
        change(sheet, book)
    return packed.getvalue()


def edited(data, member, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in members[member]
    return zipped(members | {member: members[member].replace(old, new)})


def formula(cell, text, value=0):
    return xlsx(lambda sheet, _: sheet.write_formula(cell, text, None, value))


def formatted(cell, value, code):
    return xlsx(lambda sheet, book: sheet.write(cell, value, book.add_format({"num_format": code})))


def calculated(data, properties=""):
    """As a spreadsheet saves it."""
    return edited(data, BOOK, 'fullCalcOnLoad="1"', properties)


UNUSABLE = {
    "placeholder": (formula("D2", "=30+5"), "line 2, column lmp: '=30+5' was never calculated"),
    "placeholder key": (formula("C3", "=C2"), "line 3, column node: '=C2' was never calculated"),
    "no saved value": (edited(formula("C3", "=C2"), SHEET, "<v>0</v>", "<v/>"), "column node: '=C2' was never"),
    "shared formula": (edited(formula("C3", "=C2"), SHEET, "<f>C2</f><v>0</v>", '<f t="shared" si="0"/>'), "never"),
    "rest of an array": (
        xlsx(lambda sheet, _: sheet.write_array_formula("D2:D3", "{=E2:E3}", None, 35)),
        "line 3, column lmp: 'an array formula' was never calculated",
    ),
    "error key": (calculated(formula("C2", "=NA()", "#N/A")), "line 2, column node: '#N/A' is an error"),
    "error time": (formula("A2", "=Z0", "#REF!"), "line 2, column interval_start: '#REF!' is an error"),
    "text counted from the end": (edited(xlsx(lambda *_: None), SHEET, "<v>6</v>", "<v>-1</v>"), "damaged"),
    "elapsed hours": (formatted("D2", 1, "[h]"), "line 2, column lmp"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_a_cell_with_no_true_value_is_refused_by_its_place(case):
    data, cause = UNUSABLE[case]
    assert cause in refusal(data)


def test_an_error_in_a_description_is_refused():
    rows = [["interval_start", "interval_end", "message"], ["2026-07-15", "2026-07-16", ("=NA()", "#N/A")]]
    slug = next(slug for slug, report in REPORTS.items() if "message" in report.measure_names)
    assert "column message: '#N/A' is an error" in refusal(workbook(rows), slug)


def test_an_error_in_an_ignored_column_does_no_harm():
    header = [*NAMES, "energy", "congestion", "loss", "ghg", "checked", "by"]
    row = ["2026-07-15T20:00Z", *ROW[1:], 30.1, 0, 0, 0, ("=NA()", "#N/A"), ("=1+1", 0)]
    assert parsed(workbook([header, row])).select(NAMES).rows() == [ROW]


READ = {
    "calculated zero": (calculated(formula("D2", "=5-5")), "lmp", 0, ""),
    "value given with its formula": (formula("D2", "=30+5", 35), "lmp", 35, "line 2: formulas are read by"),
    "calculation cut short": (calculated(formula("D2", "=5-5"), 'calcCompleted="0"'), "lmp", 0, "out of date"),
    "percentage": (formatted("D2", 0.05, "0.0%"), "lmp", 0.05, "line 2: a cell shown as a percentage"),
    "literal percent sign": (formatted("D2", 5, '0"%"'), "lmp", 5, ""),
    "leading zeros": (formatted("C2", 7, "000"), "node", "007", ""),
    "hidden row": (xlsx(lambda sheet, _: sheet.set_row(1, options={"hidden": True})), "lmp", 30.1, "line 2: hidden"),
    "merged rows": (xlsx(lambda sheet, _: sheet.merge_range("D2:D3", 9)), "lmp", 9, "line 2: cells are merged"),
    "escapes": (edited(formula("C2", "=X", "Z"), SHEET, ">Z<", ">_x0141__xD83D__xDE00_<"), "node", "Ł😀", "formulas"),
    "error saved as CSV": (CLEAN.replace("PEÑA  1", "#N/A"), "node", "#N/A", "looks like a spreadsheet's error"),
}


@pytest.mark.parametrize("case", READ)
def test_a_cell_is_read_as_it_is_meant_and_any_doubt_is_said(case):
    data, column, value, warning = READ[case]
    assert parsed(data)[column][0] == value
    assert warning in warnings(data) if warning else not warnings(data)


def parquet(options=None, **changes):
    table = changes.pop("table", None) or pa.table(dict(zip(NAMES, ([value] for value in ROW), strict=True)) | changes)
    pyarrow.parquet.write_table(table, packed := io.BytesIO(), **options or {})
    return packed.getvalue()


INT96 = {"use_deprecated_int96_timestamps": True, "store_schema": False}
DELTAS = {"use_dictionary": False, "column_encoding": {"node": "DELTA_BYTE_ARRAY", "market": "DELTA_LENGTH_BYTE_ARRAY"}}
WRITERS = {
    "INT96": parquet(INT96),
    "INT96 from Arrow": parquet(INT96 | {"store_schema": True}),
    "fixed offset": parquet(interval_start=pa.array([START], pa.timestamp("s", "+05:30"))),
    "market time": parquet(interval_start=[datetime(2026, 7, 15, 13)]),
    "single precision": parquet(lmp=pa.array([30.1], pa.float32())),
    "wide decimal": parquet(lmp=pa.array([Decimal("30.100")], pa.decimal256(50, 3))),
    "delta encodings": parquet(DELTAS),
    "checksums": parquet({"write_page_checksum": True}),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_each_way_of_writing_parquet_gives_the_same_row(writer):
    assert parsed(WRITERS[writer]).select(NAMES).rows() == [ROW]


def test_a_distant_int96_time_does_not_wrap_around():
    distant = START.replace(year=2600)
    assert parsed(parquet(INT96, interval_start=[distant]))["interval_start"].to_list() == [distant]


PERIOD = pa.field("interval_start", pa.int64(), metadata={"ARROW:extension:name": "pandas.period"})
MISLEADING = {
    "flipped bit": (parquet({"write_page_checksum": True, "compression": None}).replace(b"HUB", b"HUC", 1), "damaged"),
    "NaN key": (parquet(node=[float("nan")]), "line 1, column node: 'NaN' is not a number, nor a missing value"),
    "days since 1970": (parquet(interval_start=[20649]), "may count days from 1970"),
    "period": (parquet(table=pa.table([[46218]], pa.schema([PERIOD]))), "'pandas.period' cannot be read"),
    "duration": (parquet(lmp=[timedelta(hours=1)]), "column lmp: a value cannot be a duration"),
}


@pytest.mark.parametrize("case", MISLEADING)
def test_parquet_that_would_be_misread_is_refused(case):
    data, cause = MISLEADING[case]
    assert cause in refusal(data)


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "delta parquet"])
def test_long_values_come_in_batches_of_bounded_size(kind, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 100_000)
    rows = [["2026-07-15T20:00Z", "DAM", f"{'x' * 1000}{n}", 1] for n in range(1000)]
    table = pa.table(dict(zip(NAMES, zip(*rows, strict=True), strict=True)))
    data = workbook([NAMES, *rows]) if kind == "xlsx" else parquet(DELTAS if "delta" in kind else {}, table=table)
    heights = [table.rows.height for table in intake.read(uploads(data), REPORTS["lmp-dam"])]
    assert sum(heights) == 1000
    assert max(heights) < 300
