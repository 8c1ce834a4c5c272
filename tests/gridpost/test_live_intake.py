"""The drop folder and the mirror, run by a real beat and worker."""

import json
from datetime import UTC, datetime

import pytest

from tests.live import installation, wait_until
from tests.oasis.mirror.strict_server import PACIFIC, Oasis, price, serving

pytestmark = pytest.mark.slow
CSV = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,DROPPED,{}\n"


@pytest.fixture(scope="module")
def server():
    settings = {"INBOX_QUIET_SECONDS": "0.5", "MIRROR_RECHECK_HOURS": "0.0001", "WEB_WORKERS": "1"}
    with installation(**{f"GRIDPOST_{name}": value for name, value in settings.items()}) as site:
        site.start()
        yield site


def prices(server, day):
    rows = json.load(server.get(f"/api/v1/oasis/lmp-dam.json?date={day}"))["rows"]
    return [row["lmp"] for row in rows]


def test_dropped_files_are_loaded_corrected_or_refused(server):
    folder = server.home / "inbox" / "lmp-dam"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "bad.csv").write_text(CSV.format("oops"))
    (folder / "first.csv").write_text(CSV.format(30.5))
    wait_until(lambda: prices(server, "2025-07-15") == [30.5], what="the dropped file")

    (folder / "second.csv.reason").write_text("Bad input")
    (folder / "second.csv").write_text(CSV.format(31))
    wait_until(lambda: prices(server, "2025-07-15") == [31], what="the correction")

    wait_until(lambda: not list(folder.iterdir()), what="an empty inbox")
    [reasons] = (server.home / "inbox-refused").rglob("reasons.txt")
    assert "'oops' is not a number" in reasons.read_text()
    assert len(list((server.home / "inbox-loaded").rglob("receipt.txt"))) == 2


def test_a_followed_report_gets_late_rows_and_corrections_through_a_remembered_redirect(server):
    oasis, redirected, today = Oasis(), [], datetime.now(UTC).astimezone(PACIFIC).date()
    oasis.has = lambda *_: False
    with (
        serving(oasis.reply) as url,
        serving(lambda path: redirected.append(path) or (301, {"Location": url + path}, b"")) as front,
    ):
        follow = ["--report", "lmp-dam", "--market", "DAM", "--node", "A", "--start", today, "--follow"]
        server.run("mirror", "--from", front, "--pause", 0, *follow)
        assert prices(server, today) == []

        oasis.has = lambda *_: True
        first = wait_until(lambda: prices(server, today), what="the late rows")
        oasis.lmp = lambda node, start: price(node, start) + 1
        wait_until(lambda: prices(server, today) == [lmp + 1 for lmp in first], what="the correction")

    assert len(first) in (23, 24, 25)
    assert len(redirected) == 1
