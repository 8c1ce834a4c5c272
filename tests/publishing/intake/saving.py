"""Files as people save them, and what intake makes of them."""

import io
import zipfile

import polars as pl
import pytest
import xlsxwriter

from publishing import intake
from publishing.declare.catalogue import REPORTS
from publishing.intake.reader import Reader
from publishing.staging import Terms
from publishing.support.faults import Refused

HEADER = "interval_start,market,node,lmp"
CLEAN = f"{HEADER}\n2026-07-15T07:00:00Z,DAM,PEÑA  1,1234.5\n2026-07-15T08:00:00Z,DAM,HUB,-9.20077302096259\n"


def uploads(*files):
    return [intake.Upload("f.csv", io.BytesIO(f.encode() if isinstance(f, str) else f)) for f in files]


def parsed(data, slug="lmp-dam"):
    tables = intake.read(uploads(data), REPORTS.get(slug))
    return pl.concat([table.rows.drop("_line") for table in tables], how="diagonal")


def warnings(data, slug="lmp-dam"):
    reader = Reader(REPORTS.get(slug))
    list(reader.tables(uploads(data)))
    return "\n".join(map(str, reader.warnings))


def refusal(data, slug="lmp-dam", kind=Refused):
    with pytest.raises(kind) as caught:
        parsed(data, slug)
    return str(caught.value)


def load(*files, slug="lmp-dam", **terms):
    return intake.load(uploads(*files), Terms(submitter="test", **terms), REPORTS.get(slug))


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def workbook(*sheets, at=(0, 0), **options):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"default_date_format": "m/d/yy h:mm", **options}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for n, row in enumerate(rows):
                for m, cell in enumerate(row):
                    place = at[0] + n, at[1] + m
                    if isinstance(cell, tuple):
                        sheet.write_formula(*place, cell[0], None, cell[1])
                    else:
                        sheet.write(*place, cell)
    return packed.getvalue()
