"""Data stored by any release opens, whole. If this fails, add a migration; never remake a released folder."""

import gzip
import json
from pathlib import Path

import pytest
from django.contrib.auth.models import User

from gridpost import __version__
from publishing.access.viewers import viewer_for
from publishing.declare.catalogue import REPORTS
from publishing.staging import release_due
from tests.support import publish, run, stored
from tests.upgrades.make import MADE_AT, RELEASE_AT, answers

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/backup.zip"))


def test_this_version_has_its_data():
    assert __version__ in [release.name for release in RELEASES], "Run: python -m tests.upgrades.make"


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_releases_data_gives_the_answers_it_gave(db, clock, settings, release):
    settings.SECRET_KEY = settings.SECRET_KEY  # restoring replaces it, and the fixture then puts it back
    expected = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    run("restore", release / "backup.zip")

    for moment, as_of in (("now", None), ("before", MADE_AT)):
        for slug, rows in expected[moment].items():
            assert rows, slug
            # Later releases may add columns, at the end.
            assert REPORTS[slug].schema.names()[: len(rows[0])] == list(rows[0]), slug
            assert [{name: row[name] for name in rows[0]} for row in answers(slug, as_of)] == rows, slug
    assert "sc:SC_1" in viewer_for(User.objects.get(username="alice")).keys
    clock.set(RELEASE_AT)
    release_due()
    assert stored("lmp-dam", node=["HELD"]).height == 25
    assert "are as they were published" in run("verify")


def test_groups_that_have_since_gained_columns_are_unchanged_when_sent_again(db, clock, settings):
    settings.SECRET_KEY = settings.SECRET_KEY
    run("restore", RELEASES[0] / "backup.zip")
    rows = stored("sibr-trade-audit").drop("published_at", "publication")
    receipt = publish("sibr-trade-audit", rows, accept_mismatch=True)
    assert {outcome.status for outcome in receipt.outcomes} == {"unchanged"}
