"""The mirror against Gridpost's own OASIS protocol."""

import subprocess
import threading
from datetime import date

import polars as pl
import pytest

from oasis.mirror.feeds import feeds_of
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.timeline.times import period_at
from tests import live
from tests.oasis.mirror.strict_server import Oasis, serving
from tests.support import body, run, stored

pytestmark = pytest.mark.slow
LONG_DAY = date(2025, 11, 2)
LEDGER = ["published_at", "publication"]


def test_a_second_gridpost_is_copied_exactly(db, clock, tmp_path):
    slugs = ["lmp-dam", "lmp-rtd", "demand-forecast", "pnodes", "public-bids"]
    for slug in slugs:
        rows = sample_rows(REPORTS[slug], LONG_DAY, keys={"ghg": [None, 0.000123456789012345]}, intervals=40)
        rows.write_parquet(tmp_path / f"{slug}.parquet", metadata={"gridpost.report": slug})
    with live.installation() as first:
        first.start()
        first.run("load", *tmp_path.glob("*.parquet"), "--accept-mismatch")
        run("mirror", "--from", first.url, "--pause", 0, "--report", ",".join(slugs), "--date", LONG_DAY)
        for slug in slugs:
            theirs = pl.read_parquet(first.get(f"/api/v1/oasis/{slug}.parquet?date={LONG_DAY}").read())
            assert theirs.height
            assert stored(slug).drop(LEDGER).equals(theirs.drop(LEDGER)), slug


def test_a_killed_run_resumes_without_fetching_again_what_it_has():
    oasis, stalled, killed = Oasis(), threading.Event(), threading.Event()
    oasis.mishaps = [None, None, lambda *_: stalled.set() or (killed.wait(120) and (None, {}, b""))]
    with live.installation() as mirror, serving(oasis.reply) as url:
        command = f"mirror --from {url} --pause 0 --report lmp-dam --market DAM --start 2025-07-01 --end 2025-07-04"
        with subprocess.Popen([*mirror.program, *command.split()], env=mirror.environment, cwd=mirror.cwd) as process:
            assert stalled.wait(200)
            process.kill()
        killed.set()
        mirror.run(*command.split())
        assert "lmp-dam DAM: copied for 2025-07-01 to 2025-07-04" in mirror.run("mirror", "--status").stdout
    assert [asked["startdatetime"][6:8] for asked in oasis.asked] == ["01", "02", "03", "03", "04"]


@pytest.mark.parametrize("slug", [slug for slug, report in REPORTS.items() if feeds_of(report) and not report.generate])
def test_the_protocol_answers_every_request_that_the_mirror_makes(slug, public):
    report, day = REPORTS[slug], date(2024, 1, 1)
    for feed in feeds_of(report):
        span = period_at(calendar.at(day), feed.period)
        version = feed.versions(of_gridpost=True)[0]
        # The first request is sent before the server is known to be a Gridpost.
        for path in {*feed.paths(span, [], version), *feed.paths(span, [], version, of_gridpost=True)}:
            reply = public.get(path)
            body(reply)
            assert reply.headers.get("X-OASIS-Error-Code", "1000") == "1000", (path, reply.headers)
