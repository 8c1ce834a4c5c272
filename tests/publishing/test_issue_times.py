"""`known_since` on the way in, and `versions=all` and `known_at=` on the way out."""

import json
from datetime import date, timedelta

import polars as pl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.urls import reverse
from lxml import html

from publishing import calendar, gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.samples import sample_rows
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.ledger import chain_hash
from publishing.models import Draft, Publication
from publishing.repairs import pruning, withdrawal
from publishing.staging import release_due, spool
from publishing.support.faults import Refused
from tests.publishing.access.steps import browser
from tests.support import DAY, awards, body, csv_rows, instant, json_rows, prices, publish, run

SLUG = "demand-forecast"
ROWS = f"/api/v1/oasis/{SLUG}"
NOW = "2026-07-16T12:00:00Z"
T1, T2, T3, T4 = (f"2026-07-{day}T16:00:00Z" for day in (11, 12, 13, 14))


def text(*issues, day=DAY, market="7DA"):
    """Each issue is a time and the MW of hours 1, 2 and so on."""
    lines = [f"{day},{hour},{market},A,{mw},{time}" for time, *values in issues for hour, mw in enumerate(values, 1)]
    return "\n".join(["trade_date,hour_ending,market,area,mw,Known Since", *lines, ""])


@pytest.fixture
def load(db, clock, tmp_path):
    def load(content, *options, report=SLUG):
        (tmp_path / "f.csv").write_text(content)
        return run("load", tmp_path / "f.csv", "--report", report, *options)

    return load


def versions(client, query=""):
    rows = json_rows(client, f"{ROWS}.json?versions=all&limit=1&{query}")
    return [(row["hour_ending"], row["mw"], row["known_since"], row["known_until"]) for row in rows]


def values(client, query):
    return [row["mw"] for row in json_rows(client, f"{ROWS}.json?{query}")]


@pytest.mark.parametrize("memory", [spool.MEMORY_BYTES, 1])
def test_a_files_vintages_are_stored_oldest_first(load, public, monkeypatch, memory):
    monkeypatch.setattr(spool, "MEMORY_BYTES", memory)
    assert f"known since {T1}: published" in load(text((T3, 12, 21), (T1, 10, 20), ("", 13), (T2, 11, 20)))

    assert versions(public) == [
        (1, 10, T1, T2), (1, 11, T2, T3), (1, 12, T3, NOW), (1, 13, NOW, None), (2, 20, T1, T3), (2, 21, T3, None),
    ]  # fmt: skip
    feed = json_rows(public, "/api/v1/publications/")
    assert [(e["known_since"], e["published_at"], e["version"]) for e in feed] == [
        (time, NOW, number) for number, time in enumerate([T1, T2, T3, NOW], 1)
    ]
    assert values(public, f"known_at={T2}") == [11, 20]
    assert values(public, f"as_of={T4}") == []
    assert versions(public, f"known_at={T2}&hour_ending=1") == [(1, 10, T1, T2), (1, 11, T2, None)]
    assert "issued by 2026-07-01" in public.get(f"{ROWS}.json?known_at=2026-07-01T00:00Z").json()["why"]["message"]
    run("verify")


def test_known_at_counts_from_each_rows_trade_date_across_a_clock_change(load, public):
    # 10:00 on the market's clock is 17:00Z on 1 November, and 18:00Z on the 2nd.
    load(text(("2025-11-01T17:00Z", 1), ("2025-11-01T17:30Z", 2), day=date(2025, 11, 2)))
    load(text(("2025-11-02T17:30Z", 3), ("2025-11-02T18:01Z", 4), day=date(2025, 11, 3)))
    assert values(public, "known_at=D-1+10:00") == [1, 3]
    assert values(public, "known_at=D+00:00") == values(public, "known_at=D+1+00:00") == [2, 4]
    assert values(public, "known_at=D-1+10:00&resample=all") == [2]
    assert values(public, "known_at=2025-11-02T00:00Z&date=latest") == [2]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"{ROWS}.csv?versions=2", "Choices: all"),
        (f"{ROWS}.csv?versions=all&resample=day", "cannot be resampled"),
        (f"{ROWS}.csv?known_at=D-1", "such as D-1 10:00"),
        (f"{ROWS}.csv?columns=known_since", "columns cannot be"),
        ("/api/v1/oasis/pnodes.csv?known_at=D-1+10:00", "no trade dates"),
        ("/api/v1/oasis/lmp-current.csv?versions=all", "made on request"),
        (f"/api/v1/changes/{SLUG}.csv?after=0&versions=all", "no parameter"),
    ],
)
def test_what_has_no_meaning_is_refused(public, url, cause):
    reply = public.get(url)
    assert (reply.status_code, cause in reply.json()["detail"]) == (400, True)


def test_a_future_or_older_issue_is_refused_but_a_grown_archive_loads_again(load, public):
    load(text((T1, 10), (T3, 12)))
    with pytest.raises(CommandError, match=r"line 3, column known_since: 2026-07-17T00:00:00Z is in the future"):
        load(text((T4, 1), ("2026-07-17T00:00Z", 2)))
    with pytest.raises(CommandError, match="in the future"):
        load(text(("", 2)), "--known-since", "2026-07-17T00:00Z")
    with pytest.raises(CommandError, match=f"line 2, column known_since: .* already has an issue of {T3}"):
        load(text((T2, 11), (T4, 13)))
    assert "published" not in load(text((T1, 10), (T3, 12)))
    load(text((T1, 10), (T3, 12), ("", 13)), "--known-since", T4)
    assert versions(public) == [(1, 10, T1, T3), (1, 12, T3, T4), (1, 13, T4, None)]


def test_an_ignored_published_at_draws_a_hint(load):
    stamped = text((T1, 10)).replace("Known Since", "published_at")
    assert "column published_at: it was ignored" in load(stamped)
    assert "ignored" not in load(stamped)
    with pytest.raises(CommandError, match="name it known_since"):
        load(text((T1, 1), (T2, 2)).replace("Known Since", "published_at"))


def test_a_map_may_name_the_issue_time(load, public, tmp_path):
    (tmp_path / "map.toml").write_text(
        f'report = "{SLUG}"\n[time]\nzone = "America/Los_Angeles"\n[columns]\nPosted = "known_since"\n'
    )
    load(text((T1, 10), (T2, 11)).replace("Known Since", "Posted"), "--map", tmp_path / "map.toml")
    assert versions(public) == [(1, 10, T1, T2), (1, 11, T2, None)]


def test_a_row_that_was_removed_is_known_until_then(load, public):
    rows = [f"{DAY},1,7DA,{area},1,{time}" for time, areas in ((T1, "AB"), (T2, "A"), (T3, "AB")) for area in areas]
    load(text() + "\n".join(rows) + "\n", "--replace")
    assert versions(public, "area=B") == [(1, 1, T1, T2), (1, 1, T3, None)]
    assert values(public, f"area=B&known_at={T2}") == []


def test_a_version_is_the_whole_row_though_only_one_value_was_given(public):
    [first] = prices()[:1]
    publish("lmp-dam", [first], known_since=instant(T1))
    some = {name: first[name] for name in ("interval_start", "market", "node")} | {"lmp": 99.0}
    publish("lmp-dam", [some], known_since=instant(T2), reason="Fix", accept_mismatch=True)
    rows = csv_rows(public.get("/api/v1/oasis/lmp-dam.csv?versions=all&columns=lmp,energy"))
    assert [(float(row["lmp"]), float(row["energy"])) for row in rows] == [(31.5, 30), (99, 30)]


@pytest.mark.parametrize("slug", ["public-bids", "pnodes", "lmp-rtd"])
def test_versions_of_curves_listings_and_series_come_in_any_batches_and_load_back(slug, operator):
    report = REPORTS[slug]
    first = sample_rows(report, date(2025, 11, 2), series=2, intervals=3)
    changed = next(m for m in report.measures if not m.choices and m.dtype in (pl.Float64, pl.String))
    second = first.with_columns(pl.lit(7).cast(changed.dtype).alias(changed.name))
    issues = [rows.with_columns(known_since=instant(time)) for rows, time in ((second, T2), (first, T1))]
    publish(slug, pl.concat(issues), accept_mismatch=True)

    reading = gate.read(SYSTEM, report, Query(versions=True))
    found = reading.frame()
    assert found.height == 2 * first.height
    assert pl.concat(reading.batches(2)).equals(found)
    assert (
        found.filter(pl.col("known_until").is_null()).select(*report.schema).equals(gate.read(SYSTEM, report).frame())
    )
    for extension in ("csv", "parquet"):
        content = body(operator.get(f"/api/v1/oasis/{slug}.{extension}?versions=all"))
        reply = operator.post(f"/api/v1/publications/?report={slug}", content, "application/octet-stream")
        assert {outcome["status"] for outcome in reply.json()["outcomes"]} == {"unchanged"}


def test_withdrawing_an_issue_hides_it_and_later_ones_keep_their_times(load, public):
    load(text((T1, 10, 20), (T2, 11, 20), (T3, 12, 20)))
    withdrawal.withdraw([Publication.objects.get(known_since=T1)], reason="Wrong", submitter="test")
    assert versions(public) == [(1, 11, T2, T3), (1, 12, T3, None), (2, 20, T2, None)]
    assert values(public, f"known_at={T1}") == []
    withdrawal.withdraw([Publication.objects.filter(known_since=T2, kind="release")[0]], reason="Too", submitter="test")
    assert versions(public) == [(1, 12, T3, None), (2, 20, T3, None)]
    run("verify")


def test_vintages_wait_as_drafts_and_go_out_with_their_times(load, public, clock):
    load(text((T1, 10), (T2, 11)), "--release-at", "2026-07-16T13:00Z")
    assert versions(public) == values(public, f"known_at={T3}") == []
    with pytest.raises(CommandError, match="several issues cannot amend one draft"):
        load(text((T3, 12), (T4, 13)))
    clock.advance(timedelta(hours=1))
    assert [entry.published_at for entry in release_due()] == [clock.now] * 2
    assert versions(public) == [(1, 10, T1, T2), (1, 11, T2, None)]


def test_an_amendment_gives_its_time_to_the_draft(load, public, clock):
    load(text((T2, 10, 20)), "--release-at", "2026-07-16T13:00Z")
    with pytest.raises(CommandError, match="is older"):
        load(text((T1, 9)))
    load(text((T3, 11)))
    clock.advance(timedelta(hours=1))
    release_due()
    assert versions(public) == [(1, 11, T3, None), (2, 20, T3, None)]


def test_an_older_draft_cannot_undo_a_newer_one_that_was_released_first(load, public, clock):
    load(text((T1, 10), (T2, 11)), "--release-at", "2026-07-16T13:00Z")
    Draft.objects.filter(known_since=T2).update(release_at=clock.now)
    release_due()
    clock.advance(timedelta(hours=1))
    release_due()
    assert "would undo a newer one" in Draft.objects.get(known_since=T1).refusal
    assert versions(public) == [(1, 11, T2, None)]


def test_a_claim_lifts_no_embargo_and_outlasts_no_retention(acme, clock):
    url = "/api/v1/cmri/da-generation-results.json?"
    publish("da-generation-results", awards(day=date(2026, 7, 17)), known_since=instant(T1))
    asked = ["versions=all", f"known_at={T2}", "known_at=D-1+00:00"]
    assert [len(json_rows(acme, url + each)) for each in asked] == [0, 0, 0]
    clock.set("2026-07-16T17:00Z")
    release_due()
    assert [len(json_rows(acme, url + each)) for each in asked] == [24, 24, 24]

    clock.set("2046-07-16T17:00Z")
    query = Query(versions=True, known_at=instant(T2))
    viewer = Viewer("alice", keys=frozenset({"public", "sc", "sc:ACME"}))
    assert gate.read(viewer, REPORTS["da-generation-results"], query).frame().is_empty()


def test_reassigned_rows_keep_their_issue_times(operator, acme, rival):
    issues = [row | {"known_since": instant(t)} for t, mw in ((T1, 1.0), (T2, 2.0)) for row in awards(mw=mw)[:1]]
    publish("da-generation-results", issues)
    run("timeline", "reassign", "ACME_1", "--wrong", "ACME", "--right", "RIVAL", "--reason", "Wrong owner")
    url = "/api/v1/cmri/da-generation-results.json?versions=all"
    assert json_rows(acme, url) == []
    assert [(row["mw"], row["known_since"]) for row in json_rows(rival, url)] == [(1, T1), (2, T2)]


def test_the_api_takes_the_time_and_the_hash_covers_it(operator):
    reply = operator.post(f"/api/v1/publications/?report={SLUG}&known_since={T1}", text(("", 1)), "text/csv").json()
    assert [each["known_since"] for each in (*reply["outcomes"], *reply["publications"])] == [T1, T1]
    entry = Publication.objects.get()
    assert chain_hash(b"", entry) == bytes(entry.chain_hash)
    entry.known_since = instant(T2)
    assert chain_hash(b"", entry) != bytes(entry.chain_hash)
    with pytest.raises(Refused, match="is older"):
        publish(
            SLUG,
            [dict(interval_start=calendar.at(DAY), market="7DA", area="A", mw=2.0)],
            known_since=instant("2026-07-01T00:00Z"),
        )


def test_a_forecasts_page_draws_its_issues_beside_what_happened(load, public):
    load(text((T1, 10, 20), (T2, 11, 20)))
    load(text((T3, 12, 22), market="2DA"))
    load(text(("", 13, 23), market="ACTUAL"))
    page = html.fromstring(public.get(f"/oasis/{SLUG}/?date={DAY}&market=7DA").content)
    [link] = page.xpath("//a[.='How the forecast moved']/@href")

    page = html.fromstring(public.get(f"/oasis/{SLUG}/{link}").content)
    traces = json.loads(page.xpath("//div[@class='plot']/script")[0].text)["traces"]
    assert [(trace["name"].split()[0], trace["y"][:2]) for trace in traces] == [
        ("7DA", [10, 20]), ("7DA", [11, 20]), ("2DA", [12, 22]), ("What", [13, 23]),
    ]  # fmt: skip
    assert "Known until" in page.xpath("string(//table)")
    assert "versions=all" in page.xpath("string(//div[@class='snippet'])")

    page = html.fromstring(public.get(f"/oasis/{SLUG}/?date={DAY}&known_at=D-3+10:00").content)
    assert "as they had been issued by D-3 10:00" in page.text_content()
    assert "known_at=D-3%2010:00" in page.xpath("string(//div[@class='snippet'])")


def test_pruned_versions_are_gone(load, public):
    load(text((T1, 10), (T2, 11)))
    pruning.prune(list(pruning.releases_to_prune(REPORTS[SLUG], date.max)), reason="Old", submitter="test")
    assert versions(public) == values(public, f"known_at={T1}") == []


def test_the_desk_takes_the_time_on_the_markets_clock(operator, public):
    file = SimpleUploadedFile("f.csv", text(("", 1)).encode())
    fields = {"file": file, "report": SLUG, "known_since": "2026-07-11 09:00", "publish": ""}
    reply = browser(operator.user).post(reverse("desk-upload"), fields, follow=True)
    assert b"Known since" in reply.content
    assert versions(public) == [(1, 1, T1, None)]
