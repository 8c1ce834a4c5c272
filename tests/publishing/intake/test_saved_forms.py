import gzip
import io
import json
from datetime import datetime

import polars as pl
import pytest

from publishing.intake import limits
from tests.publishing.intake.saving import CLEAN, HEADER, parsed, refusal, warnings, workbook, zipped
from tests.support import instant

NAMES = HEADER.split(",")
ROWS = [
    (instant("2026-07-15T07:00Z"), "DAM", "PEÑA  1", 1234.5),
    (instant("2026-07-15T08:00Z"), "DAM", "HUB", -9.20077302096259),
]
LINES = CLEAN.splitlines()
CELLS = [NAMES, [datetime(2026, 7, 15, 0), *ROWS[0][1:]], [datetime(2026, 7, 15, 1), *ROWS[1][1:]]]
OBJECTS = [dict(zip(NAMES, [row[0].isoformat(), *row[1:]], strict=True)) for row in ROWS]
XML = "<rows>{}</rows>".format(
    "".join("<row>{}</row>".format("".join(f"<{k}>{v}</{k}>" for k, v in row.items())) for row in OBJECTS)
)


def lines(change):
    return "".join(change(line) + "\n" for line in LINES)


def parquet(frame):
    frame.write_parquet(packed := io.BytesIO())
    return packed.getvalue()


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "separate accent": CLEAN.replace("Ñ", "N\u0303"),
    "no-break space": CLEAN.replace("  ", " \u00a0"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "pipes": CLEAN.replace(",", "|"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "titles": "Prices; July\nExported:,2026-07-16\n\n" + CLEAN,
    "title with quotes": '"Final" prices\n' + CLEAN,
    "blank rows": lines(lambda line: f"{line}\n\n   \n,,,"),
    "header in words": CLEAN.replace(HEADER, "Interval Start (UTC), MARKET ,Node,LMP ($/MWh)"),
    "header in camel case": CLEAN.replace("interval_start", "IntervalStart"),
    "columns reversed": lines(lambda line: ",".join(line.split(",")[::-1])),
    "pandas index": "".join(f"{n},{line}\n" for n, line in zip(["", 0, 1], LINES, strict=True)),
    "pandas index twice": "".join(
        f"{n},{line}\n" for n, line in zip([",Unnamed: 0", "0,0", "1,1"], LINES, strict=True)
    ),
    "trailing separators": lines(lambda line: line + ",,"),
    "all quoted": lines(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "space after separators": lines(lambda line: ", ".join(f'"{cell}"' for cell in line.split(","))),
    "padded values": CLEAN.replace("HUB", "HUB ").replace("PEÑA  1,", " PEÑA  1 , ").replace("DAM", " dam "),
    "pasted": "\n".join(["Day 1", *LINES[:2], "Day 2", "\ufeff" + HEADER.upper(), LINES[2], ""]),
    "pasted in another order": "\n".join([*LINES[:2], *(",".join(LINES[n].split(",")[::-1]) for n in (0, 2)), ""]),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip from a Mac": zipped({"a/": "", "a/x.txt": CLEAN, "__MACOSX/a/._x.txt": "\0\0", ".DS_Store": "\0\0"}),
    "xlsx": workbook(CELLS),
    "xlsx from an old Mac": workbook(CELLS, date_1904=True),
    "xlsx with inline text": workbook(CELLS, constant_memory=True),
    "xlsx with notes and margins": workbook([["Read me"]], CELLS, at=(2, 1)),
    "xlsx over two sheets": workbook(CELLS[:2], CELLS[::2]),
    "xlsx with a formula": workbook([NAMES, [*CELLS[1][:3], ("=2469/2", 1234.5)], CELLS[2]]),
    "xlsx in a zip": zipped({"x.xlsx": workbook(CELLS)}),
    "JSON page with a next": json.dumps({"next": "http://localhost/?after=1", "rows": OBJECTS}, indent=2),
    "JSON pages pasted": "".join(json.dumps({"rows": [row], "next": None}) for row in OBJECTS),
    "JSON array in UTF-16": json.dumps(OBJECTS, ensure_ascii=False).encode("utf-16"),
    "JSON lines": "\n".join(map(json.dumps, OBJECTS)),
    "XML": XML,
    "XML saved by Notepad": ('<?xml version="1.0" encoding="UTF-8"?>' + XML).encode("utf-16"),
    "XML in UTF-16": ('<?xml version="1.0" encoding="UTF-16"?>' + XML).encode("utf-16"),
    "XML in a code page": ('<?xml version="1.0" encoding="windows-1252"?>' + XML).encode("cp1252"),
    "Parquet": parquet(pl.DataFrame(ROWS, NAMES, orient="row")),
    "Parquet in a gzip": gzip.compress(parquet(pl.DataFrame(ROWS, NAMES, orient="row"))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block", [limits.BLOCK_BYTES, 24])
def test_each_way_of_saving_gives_the_same_rows(form, block, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    monkeypatch.setattr(limits, "BATCH_CELLS", block // 6)
    assert parsed(FORMS[form]).select(NAMES).rows() == ROWS


FAULTS = {
    "cut-off line": (CLEAN + "2026-07-15T09:00:00Z,DAM,HU", "line 4: the line is cut off"),
    "cut-off line inside": (CLEAN.replace(",1234.5", ""), "line 2: the line is cut off"),
    "unquoted thousands": (CLEAN.replace("1234.5", "1,234.5"), "line 2: it has 5 fields, and the header has 4"),
    "value under no header": (lines(lambda x: x + ",").replace("1234.5,", "1234,5"), "line 2: it has a value in a"),
    "open quote": (CLEAN.replace("HUB", '"HUB'), "line 3: a quote opened here is never closed"),
    "text after a quote": (CLEAN.replace("HUB", '"H"UB'), "line 3: text follows a closing quote"),
    "lines after a quoted break": (CLEAN.replace("PEÑA  1", '"A\nB"').replace("-9.", "x"), "line 4, column lmp"),
    "totals": (CLEAN + "Total,,,1225.3\n", "line 4, column interval_start: 'Total'"),
    "data above the header": (f"{LINES[1]}\n{CLEAN}", "line 1: this looks like a row of data"),
    "no header": ("\n".join(LINES[1:]), "no header of lmp-dam was found"),
    "one name twice": (CLEAN.replace("market", "LMP"), "column lmp: two columns have this name"),
    "misspelt measure": (CLEAN.replace("lmp", "lpm"), "column lpm: lmp-dam has no such column"),
    "another unit": (CLEAN.replace("lmp", "LMP ($/kWh)"), "column lmp_kwh"),
    "Cyrillic code page": (CLEAN.replace("PEÑA", "Узел").encode("cp1251"), "line 2: the text's encoding is neither"),
    "JSON in a code fence": (f"```json\n{json.dumps(OBJECTS, separators=(',', ':'))}\n```", "start as JSON"),
    "empty": (b"", "the file is empty"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
    "web page": ("<!DOCTYPE html><html></html>", "a web page"),
    "cut-off zip": (zipped({"x.csv": CLEAN})[:-30], "damaged or cut off"),
    "cut-off gzip": (gzip.compress(CLEAN.encode())[:-9], "damaged or cut off"),
    "cut-off JSON": (json.dumps({"rows": OBJECTS})[:-2], "cut off"),
    "cut-off XML": (XML[:-7], "cut off"),
    "cut-off Parquet": (FORMS["Parquet"][:-9], "damaged or cut off"),
    "JSON name twice": ('[{"lmp": 1, "lmp": 2}]', "column lmp: the row gives it twice"),
    "JSON of another report": (json.dumps({"rows": OBJECTS, "report": "lmp-rtd"}), "it is 'lmp-rtd', not lmp-dam"),
    "error cell": (workbook([NAMES, [*CELLS[1][:3], ("=1/0", "#DIV/0!")]]), "line 2, column lmp: '#DIV/0!'"),
    "number turned into a date": (workbook([NAMES, [*CELLS[1][:3], datetime(2026, 5, 1)]]), "is not a number"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(fault):
    data, cause = FAULTS[fault]
    assert cause in refusal(data)


def test_another_code_page_is_read_once_it_is_named(settings):
    settings.GRIDPOST_CODE_PAGE = "cp1251"
    assert parsed(CLEAN.replace("PEÑA", "Узел").encode("cp1251"))["node"][0] == "Узел  1"


def test_a_name_of_several_words_keeps_its_final_space():
    assert parsed(CLEAN.replace("HUB", "Crane  Valley "))["node"][1] == "Crane  Valley "


def test_an_extra_column_is_ignored_only_when_it_cannot_be_a_mistake():
    whole = f"{HEADER},energy,congestion,loss,ghg,%s\n2026-07-15T07:00Z,DAM,HUB,1,1,0,0,0,x\n"
    assert "column checked_by: lmp-dam has no such column, so it was ignored" in warnings(whole % "Checked by")
    assert "column sc: lmp-dam has no such column, but other reports do" in refusal(whole % "sc")


@pytest.mark.parametrize(
    ("form", "said"),
    [("code page", "read as cp1252"), ("no final line end", "cut off"), ("xlsx with notes and margins", "'Sheet1'")],
)
def test_what_had_to_be_assumed_is_said(form, said):
    assert said in warnings(FORMS[form])
    assert not warnings(CLEAN)


def test_a_file_that_names_its_report_needs_no_option():
    assert parsed(json.dumps({"rows": OBJECTS, "report": "lmp-dam"}), None).height == 2
    assert "name one with --report (its columns fit" in refusal(CLEAN, None)
