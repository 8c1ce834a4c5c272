import gzip
import io
import json
import subprocess
import sys
import zipfile

import polars as pl
import pytest
from isal import igzip

from publishing.support.faults import OverLimit
from tests.publishing.intake.saving import CLEAN, HEADER, parsed, refusal, workbook, zipped
from tests.support import ROOT

LONG = "x" * 2000


def parquet(frame):
    frame.write_parquet(packed := io.BytesIO())
    return packed.getvalue()


@pytest.mark.parametrize(
    ("setting", "limit", "data"),
    [
        ("UNPACKED_BYTES", 1000, zipped({"a.csv": CLEAN * 20})),
        ("UNPACKED_BYTES", 1000, gzip.compress(CLEAN.encode() * 20)),
        ("UNPACKED_BYTES", 10_000, parquet(pl.DataFrame({"lmp": [1.0] * 10_000}))),
        ("MEMBERS", 3, zipped({f"{n}.csv": CLEAN for n in range(4)})),
        ("LINE_BYTES", 1000, CLEAN.replace("HUB", LONG)),
        ("LINE_BYTES", 1000, CLEAN.replace("HUB", '"' + "x\n" * 1000 + '"')),
        ("LINE_BYTES", 1000, json.dumps([{"node": LONG}])),
        ("LINE_BYTES", 1000, f"<rows><row><node>{LONG}</node></row></rows>"),
        ("LINE_BYTES", 1000, f"<rows><row><node><![CDATA[{'<' * 2000}]]></node></row></rows>"),
        ("LINE_BYTES", 1000, parquet(pl.DataFrame({"node": [LONG]}))),
        ("LINE_BYTES", 1000, workbook([HEADER.split(","), [LONG]])),
        ("XML_DEPTH", 64, "<rows>" + "<a>" * 64 + "</a>" * 64 + "</rows>"),
        ("XML_DEPTH", 64, "<rows>" + "<a>" * 5000),
        ("COLUMNS", 3, CLEAN),
        ("WORKBOOK_TEXT_BYTES", 1900, workbook([[LONG]])),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_input_past_a_limit_is_refused_by_the_settings_name(settings, setting, limit, data):
    setattr(settings, f"GRIDPOST_{setting}", limit)
    assert f"GRIDPOST_{setting} is {limit:,}" in refusal(data, kind=OverLimit)


def test_input_exactly_at_the_limits_is_read(settings):
    settings.GRIDPOST_LINE_BYTES = max(map(len, CLEAN.encode().splitlines()))
    settings.GRIDPOST_UNPACKED_BYTES, settings.GRIDPOST_MEMBERS = 2 * len(CLEAN.encode()), 2
    assert parsed(zipped({"a": CLEAN, "b": CLEAN})).height == 4


@pytest.mark.parametrize(
    "data",
    [
        zipped({"a.zip": zipped({"a.csv": CLEAN})}),
        zipped({"a.gz": gzip.compress(CLEAN.encode())}),
        gzip.compress(zipped({"a.csv": CLEAN})),
    ],
    ids=["zip in zip", "gzip in zip", "zip in gzip"],
)
def test_an_archive_inside_an_archive_is_refused(data):
    assert "an archive inside an archive" in refusal(data)


@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
def test_xml_with_a_dtd_is_refused(codec, tmp_path):
    (tmp_path / "secret").write_text("HUB")
    text = f'<!DOCTYPE rows [<!ENTITY e SYSTEM "file://{tmp_path}/secret">]><rows><row><node>&e;</node></row></rows>'
    assert "DTD" in refusal(text.encode(codec))


CAPPED = """
import resource, sys, django
django.setup()
from publishing import intake
from publishing.declare.catalogue import REPORTS
from publishing.support.faults import OverLimit
resource.setrlimit(resource.RLIMIT_DATA, (900 << 20,) * 2)
for name in sys.argv[1:]:
    try:
        list(intake.read([intake.Upload(name, open(name, "rb"))], REPORTS["lmp-dam"]))
    except OverLimit as error:
        print(error)
"""


@pytest.mark.slow
def test_bombs_are_refused_in_less_memory_than_they_unpack_to(tmp_path, monkeypatch):
    def bomb(name, head, filler, megabytes=1000):
        piece = igzip.compress(filler * ((1 << 20) // len(filler)), 1)
        (tmp_path / name).write_bytes(igzip.compress(head) + piece * megabytes)

    bomb("size", b"", b"\n", 1600)
    bomb("line", CLEAN.encode(), b"x")
    bomb("quote", CLEAN.encode() + b'"', b"x" * 99 + b"\n")
    bomb("json", b'[{"node": "', b"x")
    bomb("text", b"<rows><row><node>", b"x")
    bomb("depth", b"<rows>", b"<a>")
    bomb("elements", b"<rows><row>", b"<element/>")
    with zipfile.ZipFile(tmp_path / "members", "w") as archive:
        for n in range(10_001):
            archive.writestr(str(n), "")
    monkeypatch.setenv("GRIDPOST_UNPACKED_BYTES", str(1500 << 20))
    monkeypatch.setenv("POLARS_MAX_THREADS", "1")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    named = {"size": "UNPACKED_BYTES", "depth": "XML_DEPTH", "members": "MEMBERS"}
    files = sorted(path for path in tmp_path.iterdir() if path.is_file())
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for file, line in zip(files, done.stdout.splitlines(), strict=True):
        assert f"GRIDPOST_{named.get(file.name, 'LINE_BYTES')}" in line
