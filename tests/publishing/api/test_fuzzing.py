"""Schemathesis against our own OpenAPI document, on a real server. FUZZ_EVERY_REPORT=1 widens it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live import installation

# One report of each shape. The rest go through the same view.
REPORTS = "lmp-dam|demand-forecast|pnodes|transmission-outages|publications|default-energy-bids|rtuc-advisory-schedules"
FILL = """
from datetime import date
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.support import publish
for report in (REPORTS[slug] for slug in {!r}.split("|")):
    publish(report, sample_rows(report, date(2025, 7, 15)), accept_mismatch=True)
"""


@pytest.mark.slow
def test_no_request_gets_a_server_error_or_a_reply_outside_the_schema(tmp_path):
    with installation(GRIDPOST_ANONYMOUS_REQUESTS="0") as server:
        server.start("serve", "--role", "web")
        server.run("user", "add", "olive", "--operator", "--submit", "sc:ACME")
        token = server.run("token", "olive", "--submit").stdout.strip()
        server.run("shell", "--no-imports", "-c", FILL.format(REPORTS))
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/api/schema/", "--url", server.url),
            *("--header", f"Authorization: Bearer {token}"),
            *("--checks", "not_a_server_error,response_schema_conformance"),
            *("--phases", "coverage,fuzzing", "--seed", "1", "--max-examples", "15"),
            # A webhook's host is looked up when it is registered, and invented hosts must not be.
            *("--exclude-path-regex", "webhooks"),
        ]
        if "FUZZ_EVERY_REPORT" not in os.environ:
            command[-1] += rf"|^/api/v1/(oasis|cmri)/(?!({REPORTS})\.)[^/]+\{{format\}}$"
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        print(done.stdout[-3000:])
        assert done.returncode == 0, server.log.read_text()[-6000:]
        assert '"status": 5' not in server.log.read_text()
