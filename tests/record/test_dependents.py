"""W4 and W5: a withdrawal takes nothing else, and one answer is of one moment."""

from dataclasses import replace

import polars as pl
import pytest

from publishing import calendar, derive
from publishing.declare import EVENT_DRIVEN, SC, Grain, Report, number, text
from publishing.declare.catalogue import REPORTS
from publishing.models import DerivedInput
from tests.record.steps import AWARDS, NINE, do, every_sc, load, rows, values, withdraw, work
from tests.support import DAY, awards, prices, run, stored

TOTAL = "load-resource-schedules"
DOUBLED = Report(
    slug="doubled",
    title="Doubled",
    group="Tests",
    description="For tests.",
    grain=Grain.HOUR,
    measures=(number("mw", "MW", "Twice node A's price."),),
    obligations=EVENT_DRIVEN,
)
WORTH = replace(DOUBLED, slug="da-worth", audiences=(SC,), keys=(text("sc", "Owner."), text("resource", "Unit.")))


def prune(slug):
    run("prune", "--report", slug, "--before", str(DAY + calendar.DAY), "--reason", "Old", "--yes")


def register(operator, *units):
    since = calendar.at(DAY.replace(month=1))
    entries = [
        dict(interval_start=since, sc=unit.partition("_")[0], resource=unit, resource_type="GEN", baa="CISO")
        for unit in units
    ]
    return load(operator, "master-file-resources", entries)


@pytest.fixture
def formula(monkeypatch):
    """Node A's price is doubled, by a factor and with a fault that a test can change."""
    terms = {"factor": 2, "fault": None}

    def compute(day):
        if terms["fault"]:
            raise terms["fault"]
        found = derive.rows_on(REPORTS["lmp-dam"], day, node=["A"])
        return found.select("interval_start", mw=pl.col("lmp") * terms["factor"])

    monkeypatch.setitem(REPORTS, DOUBLED.slug, DOUBLED)
    derivation = derive.Derivation(output=DOUBLED, inputs=(REPORTS["lmp-dam"],), compute=compute)
    monkeypatch.setattr(derive, "DERIVATIONS", {DOUBLED.slug: derivation})
    return terms


@pytest.fixture
def two_nodes(operator, formula):
    receipts = {node: load(operator, "lmp-dam", prices(nodes=[node])) for node in "AB"}
    work()
    return receipts


def test_a_total_whose_awards_were_pruned_outlasts_an_unrelated_entry(operator, public):
    register(operator, *(f"{sc}_1" for sc in NINE))
    idle = register(operator, "ACME_IDLE")
    load(operator, AWARDS, every_sc(NINE))
    work()
    before = rows(public, TOTAL)
    prune(AWARDS)

    preview, done = withdraw(operator, idle, dry_run=True), withdraw(operator, idle)
    work()

    assert rows(public, TOTAL) == before != []
    for reply in (preview, done):
        assert TOTAL in {version["report"] for version in reply["kept"]}
        assert "cannot be derived again: " in reply["detail"]
        assert TOTAL not in {version["report"] for version in reply["derived"]}


def test_a_fault_stops_the_withdrawal_with_nothing_changed(operator, two_nodes, formula, caplog):
    before = stored(DOUBLED)
    formula["fault"] = OSError("The disk is away.")

    refusal = withdraw(operator, two_nodes["B"], expect=400)["detail"]

    assert "Try again" in refusal
    assert "The disk is away." in caplog.text
    assert set(stored("lmp-dam")["node"]) == {"A", "B"}
    formula["fault"] = None
    assert withdraw(operator, two_nodes["B"])["derived"] == []
    assert stored(DOUBLED).equals(before)


@pytest.mark.parametrize("is_recorded", [True, False], ids=["recorded", "of an earlier release"])
@pytest.mark.parametrize(("node", "goes"), [("A", True), ("B", False)])
def test_neither_a_new_formula_nor_a_limit_decides(operator, two_nodes, formula, settings, is_recorded, node, goes):
    settings.GRIDPOST_WITHDRAWAL_RECOMPUTATIONS = 0
    formula["factor"] = 3
    if not is_recorded:
        DerivedInput.objects.all().delete()

    assert "a preview stops at" in withdraw(operator, two_nodes[node], dry_run=True)["detail"]
    withdraw(operator, two_nodes[node])

    assert stored(DOUBLED).height == (0 if goes else 24)


def test_a_version_made_before_a_publication_is_not_computed_again_for_it(operator, two_nodes, formula):
    later = load(operator, "lmp-dam", prices(nodes=["C"]))
    formula["fault"] = AssertionError("It was computed again.")

    assert withdraw(operator, later)["derived"] == []


def test_private_rows_of_a_wrongly_owned_unit_go_even_if_they_cannot_be_derived_again(operator, rival, monkeypatch):
    def compute(day):
        priced = derive.rows_on(REPORTS[AWARDS], day).join(derive.rows_on(REPORTS["lmp-dam"], day), on="interval_start")
        return priced.select("interval_start", "sc", "resource", mw=pl.col("mw") * pl.col("lmp"))

    monkeypatch.setitem(REPORTS, WORTH.slug, WORTH)
    derivation = derive.Derivation(output=WORTH, inputs=(REPORTS[AWARDS], REPORTS["lmp-dam"]), compute=compute)
    monkeypatch.setattr(derive, "DERIVATIONS", {WORTH.slug: derivation})
    load(operator, "lmp-dam", prices())
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1"))
    slip = load(operator, AWARDS, awards("RIVAL", "ACME_1"))
    work()
    prune("lmp-dam")

    done = withdraw(operator, slip)
    work()

    assert values(rival, WORTH.slug, "resource") == {"RIVAL_1"}
    assert f"rows go from {WORTH.slug} all the same" in done["detail"]
    assert "are as they were published" in run("verify")


@pytest.mark.parametrize("repair", ["withdraw", "prune", "withdraw another node", "correct"])
def test_a_walk_that_a_repair_cuts_into_says_so(operator, public, repair):
    other = load(operator, "lmp-dam", prices(nodes=["OTHER"]))
    load(operator, "lmp-dam", prices())
    correction = load(operator, "lmp-dam", prices(energy=50.0), reason="Corrected")
    first = public.get("/api/v1/oasis/lmp-dam.json?node=HUB&limit=10").json()

    match repair:
        case "withdraw":
            withdraw(operator, correction)
        case "prune":
            prune("lmp-dam")
            load(operator, "lmp-dam", prices())
        case "withdraw another node":
            withdraw(operator, other)
        case "correct":
            load(operator, "lmp-dam", prices(energy=70.0), reason="Again")
    second = public.get(first["next"])

    if repair in ("withdraw", "prune"):
        assert (second.status_code, second.json()["code"]) == (409, "superseded")
    else:
        assert second.json()["rows"][0]["energy"] == 60


def test_a_whole_submission_is_withdrawn_by_its_number_with_its_drafts(operator, clock):
    coming = DAY + 3 * calendar.DAY
    receipt = load(operator, AWARDS, every_sc(NINE) + awards(day=coming))
    number, first = receipt["submission"], receipt["publications"][0]["sequence"]

    [warning] = do(operator, "withdraw", publications=[first], dry_run=True)["warnings"]
    assert f"Submission {number} also has publications" in warning
    assert f"--submission {number}" in warning

    said = run("timeline", "withdraw", "--submission", str(number), "--reason", "The wrong file")
    work(clock, calendar.at(coming))
    assert "Withdrew 9 publications, and cancelled 1 draft." in said
    assert stored(AWARDS).is_empty()
    assert "Nothing of submission" in do(operator, "withdraw", 400, submission=number, reason="Again")["detail"]
    assert "There is no submission" in do(operator, "withdraw", 400, submission=number + 99, reason="No")["detail"]
