"""A follower of files or of changes ends up with the rows that a download gives."""

import hashlib
import io
import random
import re
from datetime import date, timedelta
from unittest import mock

import polars as pl
import pytest

from publishing import calendar
from publishing.access.models import AuditEvent, Token
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.reads import changes, files
from publishing.repairs import pruning, withdrawal
from publishing.staging import maintenance
from tests.live import ROOT
from tests.support import DAY, awards, body, csv_rows, json_rows, prices, publish

AWARDS = "da-generation-results"
EARLIER = DAY - timedelta(days=1)


def parquet(response):
    assert response.status_code == 200, body(response)
    return pl.read_parquet(io.BytesIO(body(response)))


def listing(client, slug="lmp-dam"):
    return json_rows(client, f"/api/v1/files/?report={slug}")


def withdraw(publications):
    return withdrawal.withdraw(publications, reason="Wrong file.", submitter="test")


class Follower:
    """Does what docs/copies.md says, and checks each old value against its own."""

    def __init__(self, client, slug):
        self.client, self.report, self.after, self.rows = client, REPORTS[slug], 0, {}
        self.keys = [*self.report.order, *(["member"] if self.report.grouped else [])]

    def catch_up(self, **more):
        response = self.client.get(f"/api/v1/changes/{self.report.slug}.parquet", {"after": self.after, **more})
        found = parquet(response)
        for row in found.to_dicts():
            if row["change"] == "reset":
                self.rows = {key: values for key, values in self.rows.items() if key[0] != row["trade_date"]}
                continue
            key = (row["trade_date"], *(row[name] for name in self.keys))
            before, after = ([row[f"{m}_{side}"] for m in self.report.measure_names] for side in ("before", "after"))
            assert self.rows.pop(key, None) == (None if row["change"] == "added" else before)
            if row["change"] != "removed":
                self.rows[key] = after
        self.after = int(response["Gridpost-Sequence"])
        return found

    def assert_in_step(self):
        self.catch_up()
        rows = parquet(self.client.get(f"/api/v1/{self.report.section}/{self.report.slug}.parquet"))
        assert sorted([*key[1 : 1 + len(self.report.order)], *values] for key, values in self.rows.items()) == sorted(
            map(list, rows.select(*self.report.order, *self.report.measure_names).rows())
        )


def assert_files_hold_the_report(client, slug):
    whole = parquet(client.get(f"/api/v1/{REPORTS[slug].section}/{slug}.parquet"))
    parts = [whole.clear()]
    for file in listing(client, slug):
        served = body(client.get(file["url"]))
        parts.append(pl.read_parquet(io.BytesIO(served)))
        measured = parts[-1].height, len(served), hashlib.sha256(served).hexdigest()
        assert (file["rows"], file["size"], file["sha256"]) == measured
    assert pl.concat(parts).equals(whole)


@pytest.mark.parametrize(("slug", "seed"), [(AWARDS, 1), (AWARDS, 2), ("2da-ruc-advisory", 3), ("lmp-dam", 4)])
@pytest.mark.slow
def test_followers_stay_right_through_corrections_withdrawals_prunings_and_expiry(acme, clock, monkeypatch, slug, seed):
    chance, report = random.Random(seed), REPORTS[slug]
    monkeypatch.setattr(changes, "COMPARED_AT_ONCE", 0 if seed % 2 == 0 else 1000)
    Token.objects.update(expiry=calendar.FOREVER)
    follower, standing = Follower(acme, slug), []
    for _ in range(22):
        step = chance.choice(["load"] * 4 + ["withdraw", "prune", "wait"])
        if step == "load" or not standing:
            day, name = DAY + timedelta(chance.choice([-1, 0])), chance.choice("AB")
            keys = {"node": [name]} if report.is_public else {"sc": [chance.choice(["ACME", "ACME", "RIVAL"])]}
            rows = sample_rows(report, day, keys=keys, series=1, intervals=chance.randint(1, 3))
            rows = rows.with_columns(pl.lit(float(chance.randint(1, 9))).alias(report.measure_names[0]))
            standing += publish(
                slug, rows, reason="Fix.", replace=chance.random() < 0.3, accept_mismatch=True
            ).publications
        elif step == "withdraw":
            withdraw([standing.pop(chance.randrange(len(standing)))])
        elif step == "prune":
            pruning.prune([standing.pop(chance.randrange(len(standing)))], reason="Old.", submitter="test")
        else:
            clock.advance(timedelta(days=3 if slug == "2da-ruc-advisory" else 80))
        if chance.random() < 0.5:
            follower.assert_in_step()
    follower.assert_in_step()
    assert_files_hold_the_report(acme, slug)


def test_a_date_that_expires_is_dropped_and_comes_back_whole_with_a_correction(acme, clock):
    Token.objects.update(expiry=calendar.FOREVER)
    follower = Follower(acme, AWARDS)
    publish(AWARDS, awards())
    follower.catch_up()
    clock.advance(timedelta(days=200))
    assert follower.catch_up()["change"].to_list() == ["reset"]
    assert listing(acme, AWARDS) == []

    publish(AWARDS, awards(mw=5.0)[:1], reason="Meter.")
    follower.assert_in_step()
    assert len(follower.rows) == 24


def test_changes_give_old_and_new_values(public):
    (first,) = publish("lmp-dam", prices()).publications
    (fix,) = publish("lmp-dam", [prices()[2] | {"lmp": 36.5, "congestion": 5.0}], reason="Rating.").publications

    response = public.get(f"/api/v1/changes/lmp-dam.csv?after={first.sequence}")

    (row,) = csv_rows(response)
    assert [row[name] for name in ("change", "interval_start", "node")] == ["changed", "2026-07-15T09:00:00Z", "HUB"]
    assert (row["lmp_before"], row["lmp_after"]) == ("33.5", "36.5")
    assert response["Gridpost-Sequence"] == row["publication"] == str(fix.sequence)
    assert csv_rows(public.get(f"/api/v1/changes/lmp-dam.csv?after={fix.sequence}")) == []
    assert len(csv_rows(public.get(f"/api/v1/changes/lmp-dam.csv?after=0&until={first.sequence}"))) == 24


@pytest.mark.parametrize("asked_after", range(3))
def test_rows_that_a_withdrawal_reinstates_reach_a_follower(public, asked_after):
    follower = Follower(public, "lmp-dam")
    typo = [prices()[0] | {"lmp": 931.5, "energy": 930.0}, *prices()[1:]]
    first = publish("lmp-dam", typo).publications
    publish("lmp-dam", prices(), reason="Typo.")
    follower.catch_up(until=asked_after)
    listing(public)

    withdraw(first)

    follower.assert_in_step()
    assert len(follower.rows) == 24
    assert_files_hold_the_report(public, "lmp-dam")


def test_a_withdrawn_row_is_not_shown_again_by_value_or_by_name(acme):
    publish(AWARDS, awards())
    wrong = publish(AWARDS, awards(resource="SECRET", mw=777.25)).publications
    withdraw(wrong)
    for after in range(3):
        text = body(acme.get(f"/api/v1/changes/{AWARDS}.csv?after={after}")).decode()
        assert not re.search("SECRET|777", text)
        assert ("reset" in text) == (after == wrong[0].sequence)


@pytest.mark.parametrize("slug", ["nomogram-shadow-prices", "transmission-outages", "pnodes", "node-locations"])
def test_groups_events_and_listings_can_be_followed(public, slug):
    follower, rows = Follower(public, slug), sample_rows(REPORTS[slug], DAY)
    publish(slug, rows, accept_mismatch=True)
    follower.assert_in_step()
    assert follower.rows
    publish(slug, rows.head(1), replace=True, reason="Fix.", accept_mismatch=True)
    follower.assert_in_step()
    assert_files_hold_the_report(public, slug)


def test_a_checksum_is_worked_out_once_and_changes_only_with_its_date(public, clock):
    publish("lmp-dam", prices() + prices(EARLIER))
    before = listing(public)
    with mock.patch.object(files, "write", side_effect=AssertionError):
        assert listing(public) == before

    clock.set("2026-07-16T13:00Z")
    fix = publish("lmp-dam", prices(energy=50.0), reason="Fix.").publications
    after = listing(public)
    assert after[0] == before[0]
    assert after[1]["sha256"] != before[1]["sha256"]

    clock.set("2026-07-16T14:00Z")
    withdraw(fix)
    assert listing(public)[1] == before[1] | {"changed_at": "2026-07-16T14:00:00Z"}


def test_a_files_bytes_do_not_depend_on_how_its_rows_are_stored_or_batched(public, settings, monkeypatch):
    settings.GRIDPOST_CACHE_BYTES = 0
    monkeypatch.setattr(files, "ROW_GROUP", 5)
    rows = prices(date(2025, 11, 2), ["A", "A_MUCH_LONGER_NODE_NAME"], "RTD", Grain.FIVE_MINUTES)
    for first in range(0, 12, 4):
        publish("lmp-rtd", rows[first : first + 4])
    (file,) = listing(public, "lmp-rtd")
    maintenance.merge_finished_days()
    served = body(public.get(file["url"]))
    rebatched = b"".join(files.write(REPORTS["lmp-rtd"], pl.read_parquet(io.BytesIO(served)).iter_slices(3)))
    assert hashlib.sha256(served).hexdigest() == hashlib.sha256(rebatched).hexdigest() == file["sha256"]


def test_a_page_ends_once_it_has_read_its_share(public, settings):
    settings.GRIDPOST_LISTING_ROWS = 1
    publish("lmp-dam", prices() + prices(EARLIER))
    assert len(public.get("/api/v1/files/?report=lmp-dam").json()["rows"]) == 1
    assert [file["name"] for file in listing(public)] == ["2026-07-14.parquet", "2026-07-15.parquet"]


def test_private_files_are_their_owners_alone_and_audited(public, acme, rival):
    publish(AWARDS, awards() + awards("RIVAL", "RIVAL_1")[:5] + awards("RIVAL", "RIVAL_1", EARLIER))
    (own,) = listing(acme, AWARDS)
    assert own["rows"] == 24
    assert [file["rows"] for file in listing(rival, AWARDS)] == [24, 5]
    assert acme.get(own["url"].replace(str(DAY), str(EARLIER))).status_code == 404
    assert acme.get(own["url"])["Cache-Control"] == "no-store"
    for url in (own["url"], f"/api/v1/files/?report={AWARDS}", f"/api/v1/changes/{AWARDS}.csv?after=0"):
        assert public.get(url).status_code == 401

    audited = AuditEvent.objects.filter(actor="alice", report=AWARDS, owners=["sc:ACME"])
    count = audited.count()
    listing(acme, AWARDS)
    assert audited.count() == count + 1


@pytest.mark.parametrize(
    ("url", "parameter"),
    [
        ("files/", "report"),
        ("files/?report=lmp-current", "report"),
        ("files/?report=lmp-dam&node=HUB", "node"),
        ("files/?report=lmp-dam&start=2026-07-15&end=2026-07-14", "end"),
        ("files/lmp-dam/2026-02-30.parquet", "day"),
        ("changes/lmp-dam.csv", "after"),
        ("changes/lmp-dam.csv?after=99", "after"),
        ("changes/lmp-dam.csv?after=1&until=0", "until"),
        ("changes/lmp-dam.csv?after=0", "until"),
    ],
)
def test_a_bad_request_names_its_parameter(public, settings, url, parameter):
    settings.GRIDPOST_DOWNLOAD_VALUES = 100
    publish("lmp-dam", prices())
    response = public.get(f"/api/v1/{url}")
    assert (response.status_code, response.json()["parameter"]) == (400, parameter)


def test_the_documented_recipe_keeps_files_in_step_and_queries_them(public, tmp_path, monkeypatch):
    recipe = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "copies.md").read_text(), re.DOTALL)[1]
    fetched = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("urllib.request.urlopen", lambda url: fetched.append(url) or io.BytesIO(body(public.get(url))))

    def averages():
        fetched.clear()
        names = {}
        exec(recipe, names)
        return names["averages"].fetchall(), len(fetched) - 1

    earlier = publish("lmp-dam", prices(EARLIER)).publications
    publish("lmp-dam", prices())
    assert averages() == ([(EARLIER, "HUB", 43.0), (DAY, "HUB", 43.0)], 2)
    assert averages()[1] == 0
    withdraw(earlier)
    publish("lmp-dam", prices(energy=40.0), reason="Fix.")
    assert averages() == ([(DAY, "HUB", 53.0)], 1)
