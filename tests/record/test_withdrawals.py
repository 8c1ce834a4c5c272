"""A report shows what its unwithdrawn hand-ins give, and so does all that is derived from it."""

import io
import zipfile
from datetime import timedelta

import pytest

from publishing import calendar
from publishing.models import Fact, Restatement, RestatementPart
from tests.publishing.timeline.support import track_only
from tests.record.steps import (
    AWARDS,
    LATER,
    SCS,
    awards_before_totals,
    do,
    drafts,
    every_sc,
    load,
    names,
    rows,
    values,
    withdraw,
    work,
)
from tests.support import DAY, awards, body, json_rows, prices, run

NODES = ("A", "B", "C")
MINUTE = timedelta(minutes=1)
TOTALS = "load-resource-schedules"


def with_typo():
    typed = prices(nodes=NODES)
    typed[5] |= {"lmp": typed[5]["lmp"] + 900, "energy": typed[5]["energy"] + 900}
    return typed


def reserve(sc, resource, mw):
    return [row | {"product": "SR"} for row in awards(sc, resource, mw=mw)]


def test_the_fixed_file_stands_whole_when_the_first_is_withdrawn(operator, public, clock):
    first = load(operator, "lmp-dam", with_typo())
    clock.advance(MINUTE)
    fixed_at = calendar.iso(clock.now)
    second = load(operator, "lmp-dam", prices(nodes=NODES), reason="A typo")
    clock.advance(MINUTE)
    withdraw(operator, first)

    expected = [row["lmp"] for row in prices(nodes=NODES)]
    assert [row["lmp"] for row in rows(public, "lmp-dam")] == expected
    assert [row["lmp"] for row in rows(public, "lmp-dam", as_of=fixed_at)] == expected
    assert values(public, "lmp-dam", "published_at") == {fixed_at}
    assert rows(public, "lmp-dam", as_of="2026-07-16T12:00:30Z") == []
    assert public.get(f"/api/v1/publications/{second['publications'][0]['sequence']}/diff/").json()["added"] == 72
    assert "are as they were published" in run("verify")

    withdraw(operator, second)
    assert rows(public, "lmp-dam") == []
    assert not RestatementPart.objects.exists()


def test_owners_whose_rows_were_only_repeated_keep_them(operator, rival):
    first = load(operator, AWARDS, every_sc())
    load(operator, AWARDS, every_sc(ACME=90.0), reason="A meter")
    assert len(json_rows(rival, "/api/v1/publications/")) == 1
    withdraw(operator, first)

    assert len(rows(operator, AWARDS)) == 120
    told = [(entry["kind"], entry["flags"]) for entry in json_rows(rival, "/api/v1/publications/")]
    assert told == [("release", []), ("withdrawal", []), ("release", ["reinstated"])]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_withdrawing_both_hand_ins_leaves_nothing_in_either_order(operator, order):
    receipts = [load(operator, AWARDS, every_sc()), load(operator, AWARDS, every_sc(ACME=90.0), reason="A meter")]
    for number in order:
        withdraw(operator, receipts[number])
    assert (rows(operator, AWARDS), Restatement.objects.count()) == ([], 0)


def test_a_duplicate_falls_with_its_original(operator, public):
    first = load(operator, "lmp-dam", prices())
    assert load(operator, "lmp-dam", prices())["outcomes"][0]["status"] == "unchanged"
    withdraw(operator, first)
    assert rows(public, "lmp-dam") == []


def test_a_later_replacement_still_removes_what_a_withdrawn_one_had(operator, public):
    load(operator, "lmp-dam", prices(nodes="AB"))
    second = load(operator, "lmp-dam", prices(nodes="A", energy=1), replace=True, reason="No B")
    load(operator, "lmp-dam", prices(nodes="A", energy=2), replace=True, reason="Rerun")
    withdraw(operator, second)
    assert values(public, "lmp-dam", "node") == {"A"}


def test_a_computed_column_is_worked_out_again_without_the_withdrawn_term(operator, public):
    line = dict(interval_start=calendar.at(DAY), market="DAM", interface="NOB", direction="I", constraint="NOB")
    slug = "transmission-interface-usage"
    load(operator, slug, [line | dict(seasonal_ttc=1000.0, derate=100.0)])
    wrong = load(operator, slug, [line | dict(derate=700.0)], reason="An outage")
    load(operator, slug, [line | dict(seasonal_ttc=900.0)], reason="A new rating")
    assert values(public, slug, "hourly_ttc") == {200}
    withdraw(operator, wrong)
    assert values(public, slug, "hourly_ttc") == {800}


def test_a_name_that_a_replacement_removed_goes_with_the_release_that_brought_it(operator, rival):
    first = load(operator, AWARDS, awards("RIVAL", "ACME_1") + awards("RIVAL", "RIVAL_1"))
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1"), replace=True, reason="Not theirs")
    withdraw(operator, first)
    assert names(rival) == ["RIVAL_1"]
    assert rival.get(f"/api/v1/cmri/{AWARDS}.json?resource=ACME_1").status_code == 400


def test_a_withdrawal_beneath_a_version_of_the_first_release_warns(operator):
    first = load(operator, "lmp-dam", with_typo())
    second = load(operator, "lmp-dam", prices(nodes=NODES), reason="A typo")
    Restatement.objects.all().delete()
    Fact.write("ledger:last entry of 1.0.0", str(second["publications"][0]["sequence"]))
    [warning] = withdraw(operator, first, dry_run=True)["warnings"]
    assert "takes up to 72 rows" in warning


def test_the_wrong_owner_finds_no_trace_in_what_was_derived(operator, rival, acme, clock):
    load(operator, AWARDS, reserve("RIVAL", "RIVAL_1", 5.0) + reserve("ACME", "ACME_2", 6.0))
    work()
    clock.advance(MINUTE)
    wrong = load(operator, AWARDS, reserve("RIVAL", "ACME_SECRET", 987.5) + reserve("ACME", "ACME_3", 7.0))
    work()
    assert "ACME_SECRET" in names(rival, "da-as-results")
    then, feed_of_acme = calendar.iso(clock.now), json_rows(acme, "/api/v1/publications/")
    clock.advance(MINUTE)
    [sequence] = [entry["sequence"] for entry in wrong["publications"] if entry["owners"] == ["sc:RIVAL"]]
    do(operator, "withdraw", publications=[sequence], reason="Not theirs")

    for _ in ("before it is derived afresh", "after"):
        urls = [f"/api/v1/cmri/da-as-results.csv?as_of={then}", f"/cmri/da-as-results/?date={DAY}&as_of={then}"]
        urls += ["/cmri/da-as-results/names/?key=resource", "/api/v1/publications/"]
        for entry in json_rows(rival, "/api/v1/publications/"):
            urls += [f"/api/v1/publications/{entry['sequence']}/diff/", f"/publications/{entry['sequence']}/"]
        texts = [body(rival.get(url)) for url in urls]
        archive = zipfile.ZipFile(io.BytesIO(body(rival.get(f"/api/v1/cmri/all/results.zip?date={DAY}&as_of={then}"))))
        texts += map(archive.read, archive.namelist())
        assert [text for text in texts if b"SECRET" in text or b"987.5" in text] == []
        work()
    assert values(rival, "da-as-results", "resource") == {"RIVAL_1"}
    # The same derivation gave ACME a version, which drew on nothing that was withdrawn.
    assert json_rows(acme, "/api/v1/publications/") == feed_of_acme
    assert values(acme, "da-as-results", "resource", as_of=then) == {"ACME_2", "ACME_3"}


@pytest.mark.parametrize("recomputations", [200, 0])
def test_a_withdrawal_reaches_a_public_total_two_steps_on(operator, public, clock, settings, recomputations):
    settings.GRIDPOST_WITHDRAWAL_RECOMPUTATIONS = recomputations
    load(operator, AWARDS, [row for sc in SCS[:3] for row in reserve(sc, f"{sc}_1", 10.0)])
    work()
    clock.advance(MINUTE)
    wrong = load(operator, AWARDS, reserve("DUNE", "DUNE_1", 500.0))
    work()
    then = calendar.iso(clock.now)
    assert values(public, "as-results", "procured_mw", as_of=then) == {530}
    clock.advance(MINUTE)
    done = do(operator, "withdraw", publications=[wrong["publications"][0]["sequence"]], reason="DUNE_1 never bid")

    assert {version["report"] for version in done["derived"]} == {"da-as-results", "as-results"}
    assert values(public, "as-results", "procured_mw", as_of=then) == {30}
    assert b"DUNE" not in body(public.get("/api/v1/publications/"))
    work()
    assert values(public, "as-results", "procured_mw") == {30}


def test_a_derived_draft_goes_with_its_input(operator, public, clock):
    awards_before_totals(operator, clock)
    load(operator, AWARDS, every_sc(SCS[:3]))
    wrong = load(operator, AWARDS, awards("DUNE", "DUNE_1"))
    work()
    withdraw(operator, wrong)
    assert drafts(operator) == []
    work(clock, "2026-07-14T19:45Z")
    assert values(public, TOTALS) == {300}


def test_a_derived_report_is_current_again_once_a_loaded_row_is_withdrawn(operator, public):
    load(operator, AWARDS, every_sc(SCS[:3]))
    work()
    total = dict(market="DAM", area="Caiso_Totals", schedule="Generation")
    by_hand = [
        total | dict(interval_start=start, mw=300.0 + (hour == 0)) for hour, start in enumerate(calendar.starts(DAY))
    ]
    loaded = load(operator, TOTALS, by_hand, reason="By hand")
    load(operator, AWARDS, every_sc(SCS[:3], **dict.fromkeys(SCS, 200.0)), reason="Rerun")
    work()
    assert values(public, TOTALS) == {300, 301}  # the rows that matched stand in too
    withdraw(operator, loaded)
    work()
    assert values(public, TOTALS) == {600}


def test_a_preview_shows_rows_derived_versions_and_deadlines_and_changes_nothing(operator, clock):
    clock.set("2026-07-14T18:00Z")
    track_only(operator, "dam-sc", AWARDS)
    first = load(operator, AWARDS, reserve("ACME", "ACME_1", 10.0))
    second = load(operator, AWARDS, reserve("ACME", "ACME_1", 20.0)[:2], reason="Rerun")
    work()
    before = json_rows(operator, "/api/v1/publications/")

    [reverted] = withdraw(operator, second, dry_run=True)["changes"]
    assert [(row["change"], row["mw_before"], row["mw_after"]) for row in reverted["rows"]] == [("changed", 20, 10)] * 2
    preview = withdraw(operator, first, dry_run=True)
    assert preview["changes"][0]["counts"] == {"removed": 22}
    assert [version["report"] for version in preview["derived"]] == ["da-as-results"]
    assert preview["deadlines"] == [f"dam-sc for {DAY}"]
    assert "22 rows would vanish" in run("timeline", "withdraw", first["publications"][0]["sequence"], "--dry-run")
    assert json_rows(operator, "/api/v1/publications/") == before


def test_the_operator_is_told_who_read_the_rows_meanwhile(operator, rival, acme):
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1", DAY - calendar.DAY) + awards())
    wrong = load(operator, AWARDS, awards("RIVAL", "ACME_2"))
    rows(acme, AWARDS)
    rows(rival, AWARDS, date=DAY - calendar.DAY)
    assert withdraw(operator, wrong, dry_run=True)["readers"] == []
    rows(rival, AWARDS, date=DAY)
    done = withdraw(operator, wrong)
    assert [(reader["actor"], reader["reads"]) for reader in done["readers"]] == [("rob", 1)]
    assert f"Read meanwhile: {AWARDS} by rob" in done["detail"]


def test_a_waiting_hand_in_outlasts_the_withdrawal_of_what_it_repeats(operator, clock):
    first = load(operator, AWARDS, every_sc())
    load(operator, AWARDS, every_sc(ACME=90.0), reason="A meter", release_at=LATER)
    withdraw(operator, first)
    work(clock, LATER)
    assert len(rows(operator, AWARDS)) == 120


def test_withdrawing_a_derived_version_warns_that_it_comes_back(operator, public):
    load(operator, AWARDS, every_sc())
    work()
    [sequence] = values(public, "load-resource-schedules", "publication")
    [warning] = do(operator, "withdraw", publications=[sequence], dry_run=True)["warnings"]
    assert "load-resource-schedules are derived, and come back" in warning


def test_an_operator_at_the_console_is_not_listed_as_a_reader(operator):
    receipt = load(operator, AWARDS, awards())
    run("timeline", "withdraw", receipt["publications"][0]["sequence"], "--dry-run")
    assert withdraw(operator, receipt)["readers"] == []
