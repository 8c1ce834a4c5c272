"""Real OASIS downloads come back as they went in."""

import csv
import runpy

import pytest

from publishing.support.faults import Refused
from tests.oasis.wire.support import load
from tests.support import SHARED, body, needs_shared, stored

pytestmark = [needs_shared, pytest.mark.slow]
SAMPLES = SHARED / "oasis" / "samples"


def requests():
    if not SAMPLES.is_dir():
        return {}
    with (SAMPLES / "index.tsv").open(newline="") as index:
        return {row["file"]: row["request"] for row in csv.DictReader(index, delimiter="\t") if row["request"]}


@pytest.fixture(scope="module")
def difference():
    return runpy.run_path(str(SHARED / "checks" / "replay.py"))["difference"]


@pytest.mark.parametrize(("file", "asked"), requests().items(), ids=[file[:50] for file in requests()])
def test_a_real_file_is_served_again_under_any_name(public, clock, difference, file, asked):
    clock.set("2026-12-01T00:00Z")
    original = (SAMPLES / file).read_bytes()
    receipt = load(original, "renamed")
    assert difference(original, body(public.get(f"/oasisapi/{asked}")), asked) is None
    assert not [warning for warning in receipt.warnings if "has no use for" in warning.message]


def test_a_file_saved_again_by_pandas_loads(public):
    load((SAMPLES / "PRC_LMP/tst.csv").read_bytes())
    assert stored("lmp-dam").select("node", "lmp", "congestion").row(0) == ("KERMAN_6_N001", 35.54649, 0)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("errors/INVALID_REQUEST.xml.zip", "error reply, not data: error 1001"),
        ("PRC_LMP/PRC_LMP_DAM_PGAE_20130101_20130101.xml", "obsolete OASIS XML schema of 2013"),
    ],
)
def test_a_real_file_that_is_not_data_says_what_it_is(public, file, message):
    with pytest.raises(Refused, match=message):
        load((SAMPLES / file).read_bytes())
