"""A mirror of a real second Gridpost, by its ledger."""

import io
import json
from contextlib import ExitStack
from datetime import date
from urllib.parse import urlencode

import polars as pl
import pytest
from django.core.management import CommandError
from django.utils import timezone

from gridpost import tasks
from oasis.models import Following, SourceDate, Subscription, Upstream
from publishing import derive, gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.samples import sample_rows
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.market import features
from publishing.models import Publication
from tests import live
from tests.support import awards, prices, run, stored

pytestmark = pytest.mark.slow
AWARDS = "da-generation-results"
STAMPS = ["published_at", "publication"]
ISSUED = [f"2025-03-0{day}T10:00Z" for day in (1, 2, 3)]


class Source:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        self.server = stack.enter_context(live.installation())
        self.server.start("serve", "--role", "web")
        self.server.run("user", "add", "olive", "--operator", "--service")
        self.token = self.server.run("token", "olive").stdout.split()[-1]
        self.token_file = folder / "token"
        self.token_file.write_text(f"{self.token}\n")

    def load(self, slug, rows, **options):
        content = io.BytesIO()
        pl.DataFrame(rows).write_parquet(content)
        path = f"/api/v1/publications/?{urlencode({'report': slug, 'accept_mismatch': 'true', **options})}"
        return [
            entry["sequence"]
            for entry in self.post(path, content.getvalue(), "application/octet-stream")["publications"]
        ]

    def act(self, action, **fields):
        self.post(f"/api/v1/timeline/{action}/", json.dumps(fields).encode(), "application/json")

    def post(self, path, data, kind):
        reply = self.server.get(path, self.token, data, {"Content-Type": kind})
        assert reply.status < 300, reply.read()
        return json.load(reply)

    def mirror(self, options):
        return run("mirror", "--from", self.server.url, *options.split())

    def go_back_to(self, backup):
        self.server.stop()
        restored = self.stack.enter_context(live.installation())
        restored.port, restored.url = self.server.port, self.server.url
        restored.run("restore", backup)
        restored.start("serve", "--role", "web")
        self.server = restored

    def is_copied(self, slug, day=None, **filters):
        """Every version is the same, with its times."""
        report = REPORTS[slug]
        asked = urlencode({"versions": "all", **({"date": day} if day else {}), **filters}, doseq=True)
        theirs = pl.read_parquet(self.server.get(f"/api/v1/{report.section}/{slug}.parquet?{asked}", self.token).read())
        window = Query.days(day) if day else Query()
        mine = gate.read(SYSTEM, report, Query(start=window.start, end=window.end, versions=True)).frame()
        assert mine.drop(STAMPS).rows() == theirs.drop(STAMPS).rows(), slug
        return theirs.height


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with ExitStack() as stack:
        yield Source(stack, tmp_path_factory.mktemp("source"))


def sweep():
    """What the worker does, without its waits."""
    Upstream.objects.update(next_request_at=None)
    Following.objects.update(next_look_at=timezone.now())
    SourceDate.objects.exclude(due_at=None).update(due_at=timezone.now())
    tasks.follow_gridposts()
    while SourceDate.objects.filter(failures=0).exclude(due_at=None).exists() and not Following.objects.get().failures:
        tasks.follow_gridposts()


def reasons(**filters):
    return list(
        Publication.objects.filter(**filters).exclude(reason="").order_by("sequence").values_list("reason", flat=True)
    )


def test_a_gridpost_is_recognised_and_its_history_comes_with_issue_times(db, source):
    day = date(2025, 3, 9)
    for n, issued in enumerate(ISSUED):
        source.load("lmp-dam", prices(day, ["A", "B"], energy=n)[n:6], known_since=issued, reason=f"Issue {n}")

    said = source.mirror(f"--report lmp-dam --date {day} --node A --pause 0")
    assert f"lmp-dam DAM A: copied for {day}" in said
    assert source.is_copied("lmp-dam", day, node=["A"]) == 7
    assert reasons() == ["Issue 0", "Issue 1", "Issue 2"]
    assert "Nothing to fetch" in source.mirror(f"--report lmp-dam --date {day} --node A")

    # A replacement for one node leaves alone what was copied of another.
    source.mirror(f"--report lmp-dam --date {day} --node B")
    source.load("lmp-dam", prices(day, ["B"], energy=2)[1:2], replace="true", reason="A is gone")
    source.mirror(f"--report lmp-dam --date {day} --node A")
    assert source.is_copied("lmp-dam", day)
    source.mirror(f"--report lmp-dam --date {day} --node A --refetch")
    assert not Publication.objects.filter(kind="withdrawal")


def test_mistakes_are_named_and_no_oasis_feature_is_needed(db, source, monkeypatch, tmp_path):
    day = date(2025, 4, 1)
    source.load("lmp-dam", prices(day)[:1])
    monkeypatch.setattr(features, "is_on", lambda name: False)
    (tmp_path / "wrong").write_text("nonsense")
    for options, cause in {
        f"--report {AWARDS}": "is private",
        f"--report {AWARDS} --token-file {tmp_path}/wrong": "HTTP 401.*\n.*--token-file",
        f"--report {AWARDS} --token-file {source.token}": "must name a file",
        "--report lmp-dam --node HUBB": "not a known node",
        "--report lmp-current": "made on request",
    }.items():
        with pytest.raises(CommandError, match=cause):
            source.mirror(f"{options} --date {day}")
    assert Upstream.objects.get().token == ""
    source.mirror(f"--report lmp-dam --date {day}")
    assert source.is_copied("lmp-dam", day)
    assert features.covers(tasks.follow_gridposts.__module__)


def test_the_wrong_owner_finds_no_trace_of_rows_reassigned_at_the_source(db, source):
    day = date(2025, 5, 6)
    source.load(AWARDS, awards(day=day) + awards("ACME", "RIVAL_1", day))
    options = f"--report {AWARDS} --date {day} --token-file {source.token_file}"
    source.mirror(options)
    source.act("reassign", names=["RIVAL_1"], date=str(day), wrong=["ACME"], right=["RIVAL"], reason="A slip")
    source.mirror(options)

    known = gate.ledger_for(Viewer("alice", frozenset({"sc", "sc:ACME"}))).filter(kind="release")
    assert [entry.added for entry in known] == [len(awards(day=day))]
    assert source.is_copied(AWARDS, day)


def test_a_mirror_equals_its_source_through_corrections_a_withdrawal_an_outage_and_a_restore(db, source):
    day = date(2025, 11, 2)
    source.load("lmp-dam", prices(day, ["A", "B"]), known_since=ISSUED[0])
    source.load(AWARDS, awards(day=day) + awards("RIVAL", "RIVAL_1", day))
    curves = sample_rows(REPORTS["public-bids"], day, series=2, intervals=2)
    source.load("public-bids", curves)
    source.load("pnodes", sample_rows(REPORTS["pnodes"], day, series=2))
    backup = source.folder / "backup.zip"
    source.server.run("backup", backup)

    def check():
        sweep()
        assert list(SourceDate.objects.exclude(error="").values_list("error", flat=True)) == []
        assert all(source.is_copied(slug, day) for slug in ("lmp-dam", AWARDS, "public-bids"))
        assert source.is_copied("pnodes")

    source.mirror(f"--report all --start {day} --follow --token-file {source.token_file}")
    check()
    assert not Subscription.objects.exists()
    derive.catch_up()
    assert not Publication.objects.filter(origin="derived")

    [wrong] = source.load("lmp-dam", prices(day, ["A"], energy=999)[:3], reason="Price correction")
    source.load("lmp-dam", [row | {"lmp": 5.0} for row in prices(day, ["A"], energy=999)[2:4]], reason="Another")
    source.load("lmp-dam", prices(day, ["A"])[20:21], replace="true", reason="B had no price")
    source.load("public-bids", curves.head(curves.height - 1), reason="A shorter curve")
    check()
    assert reasons(report="lmp-dam") == ["Price correction", "Another", "B had no price"]

    source.act("withdraw", publications=[wrong], reason="Not meant")
    [acmes] = source.load(AWARDS, awards(day=day, mw=7.0)[:1], reason="For ACME")
    check()
    assert set(reasons(kind="withdrawal")) == {"Not meant"}
    assert 1000.5 not in stored("lmp-dam", day)["lmp"]

    source.act("withdraw", publications=[acmes], reason="Only ACME may read this")
    check()
    assert not Publication.objects.filter(owners=["sc:RIVAL"], kind="withdrawal")

    # While the source is away, the mirror keeps what it has. The source comes back from before all the corrections.
    source.server.stop()
    sweep()
    assert "failing (cannot reach" in run("mirror", "--status")
    assert 5.0 in stored("lmp-dam", day)["lmp"]
    source.go_back_to(backup)
    source.load("lmp-dam", prices(day, ["B"], energy=50)[:1], reason="While the mirror was not looking")
    check()
    assert 5.0 not in stored("lmp-dam", day)["lmp"]

    assert "No longer following all reports" in source.mirror("--unfollow")
    assert Upstream.objects.get().token == ""
    run("verify")
