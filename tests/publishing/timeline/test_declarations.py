import re

from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.rosters import ROSTERS
from publishing.timeline import tables
from publishing.timeline.obligations import OBLIGATIONS
from tests import facts
from tests.support import ROOT, run


def test_every_obligation_that_a_report_names_exists():
    named = {(slug, due.obligation) for slug, report in REPORTS.items() for due in report.obligations}
    assert [pair for pair in named if pair[1] not in OBLIGATIONS] == []


def test_every_obligation_and_each_of_its_deadlines_has_a_report():
    assert [o.id for o in OBLIGATIONS.values() if not all(map(o.feeds, o.steps or [None]))] == []


def test_every_market_named_falls_under_a_deadline():
    for obligation in filter(lambda o: o.steps, OBLIGATIONS.values()):
        timed = {feed for step in obligation.steps for feed in obligation.feeds(step)}
        assert timed == set(obligation.feeds()), obligation.id


def test_no_embargoed_row_outlasts_the_period_that_its_embargo_counts_from():
    order = list(Grain)
    for obligation in filter(lambda o: o.earliest, OBLIGATIONS.values()):
        for report, market in obligation.feeds():
            grain = report.grain_of(market)
            assert grain is Grain.EVENT or order.index(grain) <= order.index(obligation.steps[0].period), report


def test_every_known_obligation_is_declared():
    from_other_sections = {"as-limits-rt", "atc-pwt", "atc-rt", "etc-tor", "opportunity-costs"}
    publishing = {name for name, obligation in OBLIGATIONS.items() if not obligation.for_senders}
    assert set(facts.OBLIGATIONS) | from_other_sections == publishing


def test_the_docs_match_the_declarations():
    page = (ROOT / "docs/timeline.md").read_text()
    assert page == tables.refreshed(page), "Run: gridpost timeline docs docs/timeline.md"


def test_the_command_refreshes_the_tables_and_marks_unconfirmed_times(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"Kept\n{tables.MARKER}\nstale")
    run("timeline", "docs", page)
    assert page.read_text().startswith("Kept\n")
    assert "stale" not in page.read_text()
    assert "by `D-1 10:00`, **recalled**" in page.read_text()
    assert "by `I-2.5`, **chosen**" in page.read_text()


def test_the_clause_map_names_declared_obligations_and_every_documented_clause():
    section = (ROOT / "docs/timeline.md").read_text().partition("## Section 6.5, clause by clause")[2]
    rows = re.findall(r"^\| (6\.5[\d.]*) \|.*\|(.*)\|$", section.partition("\n## ")[0], re.MULTILINE)
    mapped = {clause: set(re.findall(r"`(.+?)`", cell)) for clause, cell in rows}
    assert set().union(*mapped.values()) <= OBLIGATIONS.keys()
    assert [clause for clause, names in mapped.items() if not names] == ["6.5.4.1.6"]
    for obligation in OBLIGATIONS.values():
        clause = re.split("[;,]", obligation.clause)[0]
        if clause.startswith(("6.5.2", "6.5.4", "6.5.5.2.2")):
            assert obligation.id in mapped[clause]


def test_every_roster_is_for_a_declared_report_and_market():
    assert [(slug, market) for slug, market in ROSTERS if market not in ("", *REPORTS[slug].markets)] == []
