"""Every private report, in every format, for its owners and for everyone who must get none of it."""

import io
from datetime import timedelta

import polars as pl
import pytest
from lxml import etree

from publishing.access import accounts, tokens
from publishing.access.models import Entity
from publishing.declare import OPERATORS
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.render import FORMATS
from publishing.staging.release import release_due
from tests.publishing.access.steps import bearer
from tests.support import DAY, body, publish, stored

PRIVATE = [report for report in REPORTS.values() if not report.is_public]
READING_TIME = "2026-07-17T12:00Z"  # a day after the cast is made
OWNING_KINDS = [kind for kind in Entity.Kind.values if kind != Entity.Kind.NDA]


def holding(name, code, *also):
    return accounts.add_user(name, grants=[*(f"{kind}:{code}" for kind in OWNING_KINDS), *also])


@pytest.fixture
def cast(operator, public):
    """FIRST owns rows through a report's first audience, and SECOND through its second."""
    first, revoked = holding("first", "FIRST", "nda:FIRST"), holding("revoked", "FIRST", "nda:FIRST")
    callers = {
        "operator": operator,
        "FIRST": bearer(accounts.new_token(first)),
        "SECOND": bearer(accounts.new_token(holding("second", "SECOND"))),
        "RIVAL": bearer(accounts.new_token(holding("rival", "RIVAL"))),
        "anonymous": public,
        "expired NDA": bearer(accounts.new_token(accounts.add_user("lapsed", grants=["nda:LAPSED"]))),
        "revoked": bearer(accounts.new_token(revoked)),
        "expired token": bearer(tokens.issue(accounts.COMMAND_LINE, first, days=1)),
    }
    for grant in revoked.grants.all():
        accounts.revoke(accounts.COMMAND_LINE, grant)
    Entity.objects.filter(code="LAPSED").update(last_day=DAY + timedelta(days=1))
    return callers


def read(client, report, extension):
    """The keys of the rows given, or the status that refused them."""
    response = client.get(f"/api/v1/cmri/{report.slug}.{extension}")
    assert response["Cache-Control"] == "no-store"
    assert "Access-Control-Allow-Origin" not in response
    content = body(response)
    if response.status_code != 200:
        assert set(response.json()) == {"type", "title", "status", "detail", "code"}
        return response.status_code
    match extension:
        case "json":
            rows = response.json()["rows"]
        case "csv":
            rows = pl.read_csv(content, infer_schema=False).to_dicts()
        case "parquet":
            rows = pl.read_parquet(io.BytesIO(content)).to_dicts()
        case "xml":
            rows = [{cell.tag: cell.text for cell in row} for row in etree.fromstring(content).iter("row")]
    return keys_of(report, rows)


def keys_of(report, rows):
    names = [*(key.name for key in report.text_keys), "publication"]
    return [tuple(str(row.get(name) or "") for name in names) for row in rows]


def expectations(report, clock):
    """Publishes rows for each owner, and says what each caller should get."""
    owned = {a.column: code for a, code in zip(report.audiences, ["FIRST", "SECOND"], strict=False) if a.column}
    keys = {column: [code, "RIVAL"] for column, code in owned.items()}
    clock.set(READING_TIME)
    receipt = publish(report, sample_rows(report, DAY, keys=keys, intervals=1), accept_mismatch=True)
    if embargoes := [outcome.release_at for outcome in receipt.outcomes if outcome.status == "held"]:
        clock.set(max(embargoes))
        release_due()
    rows = stored(report)
    expected = {"anonymous": 401, "expired token": 401, "expired NDA": 403, "revoked": 403}
    if owned:
        for column, code in owned.items():
            expected[code] = rows.filter(pl.col(column) == code)
        expected["RIVAL"] = rows.filter(pl.col(next(iter(owned))) == "RIVAL")
    elif report.audiences == (OPERATORS,):
        expected |= {"operator": rows, "FIRST": 403}
    else:
        expected |= {"FIRST": rows, "RIVAL": rows if report.audiences[0].kind in OWNING_KINDS else 403}
    for caller, answer in expected.items():
        if isinstance(answer, pl.DataFrame):
            assert answer.height, f"{report.slug} has no specimen rows for {caller}"
            expected[caller] = keys_of(report, answer.to_dicts())
    return expected


@pytest.mark.parametrize("group", sorted({report.group for report in PRIVATE}))
@pytest.mark.parametrize(
    "turns", [[0], pytest.param(range(1, len(FORMATS)), marks=pytest.mark.slow)], ids=["one", "rest"]
)
def test_owners_get_their_rows_and_nobody_else_gets_any(cast, clock, group, turns):
    """The quick run gives each report and caller one format, in rotation. The slow run gives them the rest."""
    for number, report in enumerate(report for report in PRIVATE if report.group == group):
        for caller, answer in expectations(report, clock).items():
            for extension in (list(FORMATS)[(number + turn) % len(FORMATS)] for turn in turns):
                assert read(cast[caller], report, extension) == answer, f"{report.slug}.{extension} for {caller}"
