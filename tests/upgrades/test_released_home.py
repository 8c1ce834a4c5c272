"""A home and a backup that a release itself made, opened by this code. The release comes from the git history."""

import io
import json
import subprocess
import tarfile

import pytest

from tests.live import ROOT, Installation, installation

pytestmark = pytest.mark.slow
RELEASES = {"format 1": ("48e688a", "0003"), "format 2": ("c281c9d", "0007")}
"""Each one's commit, and the first migration that it lacks."""
PRICES = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,{},{}\n"
AWARDS = "interval_start,market,sc,resource,product,schedule_type,mw\n" + "".join(
    f"2025-07-15T07:00:00Z,DAM,SC{number},U{number},EN,CLEARED,5\n" for number in range(9)
)
JSON = {"Content-Type": "application/json"}
PATHS = (
    "/api/v1/oasis/lmp-dam.csv?date=2025-07-15",
    "/api/v1/cmri/da-generation-results.csv?date=2025-07-15",
    "/api/v1/publications/2/diff/",
)


def checked_out(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history does not reach {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return folder


def post(site, token, path, body, **headers):
    response = site.get(f"/api/v1/{path}", token, body.encode(), headers)
    assert response.status in (200, 201), site.log.read_text()
    return json.load(response)


def check(site, token, answers):
    """Returns the number of the next publication, which is the draft's."""
    site.start("serve", "--role", "web")
    assert [site.get(path, token).read() for path in PATHS] == answers
    post(site, token, "timeline/release/", '{"drafts": [1]}', **JSON)
    assert b",HELD,7," in site.get(PATHS[0], token).read()
    assert "are as they were published" in site.run("verify").stdout
    sequence = json.load(site.get("/api/v1/publications/?report=lmp-dam", token))["rows"][-1]["sequence"]
    site.stop()
    return sequence


@pytest.mark.parametrize(("commit", "later_migration"), RELEASES.values(), ids=RELEASES)
def test_a_releases_home_and_backup_open_with_their_drafts(tmp_path, commit, later_migration):
    backup = tmp_path / "backup.zip"
    with installation() as upgraded, installation() as restored:
        old = Installation(upgraded.home, cwd=checked_out(commit, tmp_path / "release"))
        try:
            old.start("serve", "--role", "web")
            assert later_migration not in old.run("showmigrations", "publishing").stdout
            old.run("user", "add", "olive", "--operator")
            token = old.run("token", "olive").stdout.strip()
            post(old, token, "publications/?report=lmp-dam", PRICES.format("HUB", 30))
            post(old, token, "publications/?report=lmp-dam&reason=why", PRICES.format("HUB", 31))
            post(old, token, "publications/?report=da-generation-results", AWARDS)
            post(old, token, "publications/?report=lmp-dam&release_at=2199-01-01T00:00Z", PRICES.format("HELD", 7))
            post(old, token, "timeline/withdraw/", '{"publications": [5], "reason": "A slip"}', **JSON)
            answers = [old.get(path, token).read() for path in PATHS]
            assert b",HUB,31," in answers[0]
            assert b'"lmp_before":30' in answers[2]
            old.run("backup", backup)
            head = old.run("verify").stdout.split()[-1]
        finally:
            old.stop()

        assert upgraded.run("verify").stdout.split()[-1] == head
        assert check(upgraded, token, answers) == 13
        restored.run("restore", backup)
        assert check(restored, token, answers) > 13, "the lost installation may have used the next numbers"
