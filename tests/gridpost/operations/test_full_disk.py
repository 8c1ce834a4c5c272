"""A full disk, on a small file system of the test's own."""

import subprocess
from contextlib import suppress

import pytest

from gridpost.services.postgres import Postgres
from tests.gridpost.operations.test_backup import shared_database
from tests.live import installation, wait_until

pytestmark = pytest.mark.slow
ROWS = "".join(f"2025-07-15T07:00:00Z,DAM,NODE_{number},30\n" for number in range(100_000))
FILE = f"interval_start,market,node,lmp\n{ROWS}".encode()


def fill(file):
    with suppress(OSError), file.open("ab", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))


@pytest.fixture
def site():
    with shared_database() as url, installation(DATABASE_URL=url) as made:
        made.home.mkdir()
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m,mode=700", "tmpfs", made.home]).returncode:
            pytest.skip("needs the right to mount a file system")
        try:
            (made.home / "tmp").mkdir()
            made.environment["TMPDIR"] = str(made.home / "tmp")
            yield made
        finally:
            made.stop()
            subprocess.run(["umount", "--lazy", made.home], check=True)


def test_a_full_disk_gives_503_kills_no_worker_and_leaves_no_orphans(site):
    site.run("user", "add", "olive", "--operator")
    token = site.run("token", "olive").stdout.strip()
    site.start("serve")
    assert not Postgres(site.home).data.exists()
    fill(site.home / "filler")

    refused = site.get("/api/v1/publications/?report=lmp-dam", token, FILE)
    assert (refused.status, b"disk_full" in refused.read()) == (503, True)
    # Each new route and status makes the metrics' file grow.
    for path in ("/", "/oasis/", "/timeline/", "/api/v1/oasis/lmp-dam.csv", "/api/v1/reports/", "/nodes/"):
        assert site.get(path).status in (200, 503)

    def has_met_the_full_disk():
        # A message that the worker takes frees a page, which is room enough for every later one.
        fill(site.home / "filler")
        return "No space left" in site.log.read_text()

    wait_until(has_met_the_full_disk)

    (site.home / "filler").unlink()
    assert site.get("/api/v1/publications/?report=lmp-dam", token, FILE).status == 201
    site.stop()
    assert "SIGBUS" not in site.log.read_text()
    assert list(site.home.rglob("*.draft")) == []
