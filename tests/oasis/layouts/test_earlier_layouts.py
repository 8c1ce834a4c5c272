"""Every layout as release 1.0.0 wrote it, in CSV and XML, with the rows that it then read. Never remake the file."""

import gzip
import io
import json
from pathlib import Path

import pytest

from publishing.intake import Upload
from publishing.intake.reader import Reader

FILES = json.loads(gzip.decompress((Path(__file__).parent / "written-by-1.0.0.json.gz").read_bytes()))


def read(text, name):
    reader = Reader()
    tables = list(reader.tables([Upload(name, io.BytesIO(text.encode()))]))
    rows = [row for table in tables for row in table.rows.drop("_line").to_dicts()]
    given = [{name: str(value) for name, value in row.items() if value not in (None, "")} for row in rows]
    return {table.report.slug for table in tables}, given, reader.warnings


def filled(rows):
    return [{name: value for name, value in row.items() if value} for row in rows]


@pytest.mark.parametrize("suffix", [".csv", ".xml"])
@pytest.mark.slow
def test_a_file_that_the_first_release_wrote_gives_the_same_rows(suffix):
    files = [file for file in FILES if file["name"].endswith(suffix)]
    assert len(files) == 156
    for file in files:
        # XML says which report it is.
        names = [file["name"]] if file["needs_name"] or suffix == ".xml" else [file["name"], "renamed"]
        for name in names:
            assert read(file["text"], name) == ({file["report"]}, filled(file["rows"]), []), (file["name"], name)
