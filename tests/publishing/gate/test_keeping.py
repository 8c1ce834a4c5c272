"""Pages keep what they work out from public rows, and never show it once those rows have changed."""

from datetime import timedelta

import pytest

from publishing import calendar, gate, store
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import ANONYMOUS, SYSTEM, Viewer
from publishing.repairs.withdrawal import withdraw
from publishing.staging import release_due
from tests.gridpost.site.reading import visit
from tests.support import DAY, awards, prices, publish, run

pytestmark = pytest.mark.usefixtures("db", "clock")
HUB = "TH_NP15_GEN-APND"
HOUR = calendar.starts(DAY)[0]


@pytest.fixture
def reports_read(monkeypatch):
    read, fetch, slugs = store.read, store.series.fetch, []
    monkeypatch.setattr(store, "read", lambda report, *rest: slugs.append(report.slug) or read(report, *rest))
    monkeypatch.setattr(store.series, "fetch", lambda report, *rest: slugs.append(report.slug) or fetch(report, *rest))
    return slugs


def hub_price(value, **terms):
    rows = [row | {"lmp": value, "energy": value, "congestion": 0.0, "loss": 0.0} for row in prices(nodes=[HUB])]
    return publish("lmp-dam", [row | {"ghg": 0.0} for row in rows], reason="Set", **terms)


def shadow_price(value, **terms):
    row = dict(interval_start=HOUR, market="DAM", constraint="LINE", constraint_cause="Base Case", shadow_price=value)
    return publish("nomogram-shadow-prices", [row], reason="Set", **terms)


@pytest.mark.parametrize(
    ("url", "set_to", "slug"),
    [
        ("/", hub_price, "lmp-dam"),
        (f"/map/?at={calendar.iso(HOUR)}", hub_price, "lmp-dam"),
        (f"/constraints/?market=DAM&date={DAY}", hub_price, "lmp-dam"),
        (f"/constraints/?market=DAM&date={DAY}", shadow_price, "nomogram-shadow-prices"),
    ],
)
def test_a_page_reads_rows_once_and_follows_every_change(public, clock, reports_read, url, set_to, slug):
    def shown():
        page = visit(public, url)
        return [value for value in (111.25, 222.25, 333.25) if str(value) in page.text + str(page.figures)]

    set_to(111.25)
    reports_read.clear()
    assert shown() == [111.25]
    assert slug in reports_read
    reports_read.clear()
    assert shown() == [111.25]
    assert slug not in reports_read

    correction = set_to(222.25)
    assert shown() == [222.25]
    withdraw(correction.publications, reason="A slip", submitter="test")
    assert shown() == [111.25]

    set_to(333.25, release_at=clock.now + timedelta(minutes=1))
    assert shown() == [111.25]
    clock.advance(timedelta(minutes=1))
    release_due()
    assert shown() == [333.25]

    run("prune", "--report", slug, "--before", str(DAY + calendar.DAY), "--reason", "Old", "--yes")
    assert shown() == []


def test_private_rows_are_never_kept():
    publish("da-generation-results", awards("ACME", "ACME_1") + awards("RIVAL", "RIVAL_1"))
    for sc in ("ACME", "RIVAL"):
        viewer = Viewer(sc, frozenset({"sc", f"sc:{sc}"}))
        assert set(gate.kept(gate.read(viewer, REPORTS["da-generation-results"]))["sc"]) == {sc}


def test_expired_rows_go_at_midnight_whatever_the_system_has_read(clock):
    report = REPORTS["sufficiency-demand-forecast"]
    publish(report, [dict(interval_start=HOUR, market="HOURLY", baa="CISO", issued_at=HOUR, mw=1.0)])
    assert gate.kept(gate.read(ANONYMOUS, report)).height == 1
    clock.advance(timedelta(days=8))
    assert gate.kept(gate.read(SYSTEM, report)).height == 1
    assert gate.kept(gate.read(ANONYMOUS, report)).height == 0


def test_a_reading_that_a_withdrawal_overtakes_leaves_no_withdrawn_row_for_the_next():
    hub_price(1.0)
    correction = hub_price(2.0)
    overtaken = gate.read(ANONYMOUS, REPORTS["lmp-dam"])
    assert overtaken.most_rows
    withdraw(correction.publications, reason="A slip", submitter="test")
    gate.kept(overtaken)
    assert set(gate.kept(gate.read(ANONYMOUS, REPORTS["lmp-dam"]))["lmp"]) == {1.0}
