"""Whatever is done to a file, it is read correctly or refused."""

import csv
import io
import json
from datetime import timedelta
from unittest import mock

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from publishing import intake
from publishing.declare.catalogue import REPORTS
from publishing.intake import limits
from publishing.render import FORMATS
from publishing.support.faults import Refused
from tests.publishing.intake.saving import HEADER, parsed, uploads, workbook
from tests.publishing.intake.test_saved_forms import FORMS
from tests.support import instant

NAMES = HEADER.split(",")
names = st.text("AZaé9_-=+@'\",;\t\r\n <&\\", min_size=1, max_size=8).filter(lambda name: name == name.strip(" "))
numbers = st.builds(
    lambda digits, places: float(f"{digits}e-{places}"), st.integers(-(10**15) + 1, 10**15 - 1), st.integers(0, 18)
)
starts = st.integers(0, 8759).map(lambda hour: instant("2026-01-01T08:00Z") + timedelta(hours=hour))
tables = st.lists(st.tuples(starts, st.just("DAM"), names, numbers), min_size=1, max_size=6)


@settings(max_examples=30)
@given(tables, st.sampled_from(list(FORMATS)), st.sampled_from([40, 1 << 20]))
def test_any_rows_come_back_from_any_download(rows, extension, block):
    report = REPORTS["lmp-dam"]
    frame = pl.DataFrame(rows, NAMES, orient="row")
    whole = pl.concat([pl.DataFrame(schema=report.schema), frame], how="diagonal")
    with mock.patch.object(limits, "BLOCK_BYTES", block):
        assert parsed(b"".join(FORMATS[extension].write(report, [whole]))).select(NAMES).rows() == rows


@settings(max_examples=40)
@given(
    tables,
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["{}", "{:,}", "${:,}"]),
    st.booleans(),
    st.booleans(),
)
def test_any_habits_of_saving_are_read_rightly_or_said_to_be_in_doubt(rows, separator, end, codec, form, comma, quoted):
    rows = [(start, market, f"N{node}N", value) for start, market, node, value in rows] + [(*rows[0][:2], "N", 0.5)]
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end, quoting=csv.QUOTE_ALL)
    writer.writerow(NAMES)
    for start, market, node, value in rows:
        number = form.format(abs(value)).translate(str.maketrans(".,", ",.") if comma else {})
        cells = [start.isoformat(), market, node, f"({number})" if value < 0 else number]
        if quoted or any(letter in "".join(cells) for letter in f'{separator}"\r\n'):
            writer.writerow(cells)
        else:
            text.write(separator.join(cells) + end)
    with mock.patch.object(limits, "BLOCK_BYTES", 120):
        assert parsed(text.getvalue().encode(codec)).rows() == rows


@settings(max_examples=20)
@given(st.lists(numbers, min_size=1, max_size=20))
def test_fifteen_digits_survive_a_workbook_and_json(values):
    rows = [["2026-07-15T07:00Z", "DAM", "A", value] for value in values]
    assert parsed(workbook([NAMES, *rows]))["lmp"].to_list() == values
    assert parsed(json.dumps([dict(zip(NAMES, row, strict=True)) for row in rows]))["lmp"].to_list() == values


@settings(max_examples=200)
@given(
    st.sampled_from(list(FORMS)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 5), st.binary(max_size=3) | names.map(str.encode)), max_size=3),
)
def test_a_damaged_file_is_read_or_refused_by_name_and_never_crashes(form, edits):
    data = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    for share, removed, put in edits:
        at = int(share * len(data))
        data[at : at + (removed or len(put))] = put
    try:
        for table in intake.read(uploads(bytes(data)), REPORTS["lmp-dam"]):
            assert all(table.report.schema[name] == kind for name, kind in table.rows.drop("_line").schema.items())
    except Refused as refusal:
        assert all(fault.file.startswith("f.csv") and fault.message for fault in refusal.faults)
