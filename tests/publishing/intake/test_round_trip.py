"""What the API writes, `load` reads."""

import polars as pl
import pytest

from publishing import intake
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.render import FORMATS
from publishing.staging import release_due
from tests.publishing.intake.saving import load, uploads
from tests.support import DAY, awards, body, csv_rows, publish, stored


@pytest.mark.parametrize(
    "slug", [pytest.param(s, marks=[pytest.mark.slow] * bool(n % 12)) for n, s in enumerate(REPORTS)]
)
def test_every_download_of_every_report_loads_back_unchanged(slug, caller, clock):
    report = REPORTS[slug]
    receipt = publish(report, sample_rows(report, DAY, intervals=2), accept_mismatch=True)
    if held := [outcome.release_at for outcome in receipt.outcomes if outcome.release_at]:
        clock.set(max(held))
        release_due()
    operator = caller("olive", operator=True)
    days = sorted(str(outcome.trade_date or DAY) for outcome in receipt.outcomes)
    period = f"?start={days[0]}&end={days[-1]}" if report.time_columns else ""
    files = [body(operator.get(f"/api/v1/{report.section}/{slug}.{extension}{period}")) for extension in FORMATS]
    first, *others = (pl.concat(t.rows.drop("_line") for t in intake.read(uploads(file), report)) for file in files)
    assert first.height
    assert all(other.equals(first) for other in others)
    outcomes = load(files[1], slug=slug, accept_mismatch=True).outcomes
    if report.generate:  # rows made on request are not stored until someone loads them
        assert {(outcome.changed, outcome.removed) for outcome in outcomes} == {(0, 0)}
    else:
        assert {outcome.status for outcome in outcomes} == {"unchanged"}


@pytest.mark.parametrize("name", ["=1+1", "+A", "-A", "@SUM(A1)", "'=A"])
def test_text_like_a_formula_is_neutralised_and_loads_back(name, operator):
    publish("da-generation-results", awards(resource=name, mw=-5.0))
    download = operator.get(f"/api/v1/cmri/da-generation-results.csv?date={DAY}")
    data = body(download)
    assert f",'{name},".encode() in data
    assert b",-5," in data
    assert [outcome.status for outcome in load(data, slug="da-generation-results").outcomes] == ["unchanged"]
    assert stored("da-generation-results", DAY)["resource"].unique().to_list() == [name]


def test_a_filled_in_template_loads(public):
    template = public.get("/templates/lmp-fmm.csv").content
    assert template == b"trade_date,hour_ending,interval,market,node,lmp,energy,congestion,loss,ghg\n"
    load(template + b"7/15/2026,1,2,FMM,HUB,30,30,0,0,\n", slug="lmp-fmm")
    (row,) = csv_rows(public.get(f"/api/v1/oasis/lmp-fmm.csv?date={DAY}"))
    assert (row["interval_start"], row["lmp"], row["ghg"]) == ("2026-07-15T07:15:00Z", "30", "")


def test_every_template_is_a_header_that_its_report_knows(public):
    for slug, report in REPORTS.items():
        assert list(intake.read(uploads(public.get(f"/templates/{slug}.csv").content), report)) == []
    assert public.get("/templates/nothing.csv").status_code == 404
