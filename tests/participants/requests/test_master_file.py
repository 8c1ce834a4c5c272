import io
import random
import re
import zipfile
from datetime import date, time, timedelta

import pytest

from participants.core.reference import Reference
from participants.requests import tasks
from participants.requests.master_file import workbook
from participants.requests.master_file.tables import TABLES
from participants.requests.master_file.timeline import Timeline
from publishing import calendar
from publishing.calendar import DAY
from tests.participants.requests.support import (
    CURVE_TO_160,
    EARLIEST,
    MASTER_FILE,
    act,
    change,
    fetch,
    gas_unit,
    post,
    refusal,
    verdict,
)
from tests.reference_levels.conftest import TWO_IN_THE_MORNING
from tests.reference_levels.market import TODAY, alerts, give, published, quote
from tests.support import stored

DERIVED = "fuel-prices da-fuel-prices default-energy-bids"
LATER = date(2026, 8, 10)
KEYS = dict(sc="ACME", resource="ACME_1")
START = dict(cooling_minutes=0, start_minutes=5, fuel=1, auxiliary_energy=0)
WORKBOOK = f"{MASTER_FILE}workbook/?sc=ACME&resource=ACME_1"


@pytest.fixture(scope="module")
def seeded(seeding_the_market):
    with seeding_the_market():
        gas_unit()


@pytest.fixture(autouse=True)
def unit(seeded, db, clock):
    clock.set(TWO_IN_THE_MORNING)


def registered(day, *columns, table="resource", resource="ACME_1"):
    """As bids and default bids read it."""
    return Reference(day).frame(TABLES[table]).filter(resource=resource).select(columns).rows()


def test_an_approved_change_takes_effect_on_its_date_and_default_bids_follow(acme_sender, operator, clock):
    request = change(acme_sender, pmax=160, heat_rates=CURVE_TO_160)
    assert verdict(request) == "SUBMITTED"
    assert ("pmax", 100, 160) in [(c["column"], c["before"], c["after"]) for c in fetch(operator, request)["changes"]]
    assert refusal(operator, request, "approve", date=EARLIEST - DAY).startswith("M4")
    assert registered(EARLIEST, "pmax") == [(100,)]

    assert act(operator, request, "approve")["trade_date"] == str(EARLIEST)
    assert registered(EARLIEST - DAY, "pmax", "fuel_region") == [(100, "NORTH")]
    assert registered(EARLIEST, "pmax", "fuel_region") == [(160, "NORTH")]

    clock.set(calendar.at(EARLIEST))
    assert refusal(acme_sender, request, "recall").endswith("is EFFECTIVE, so you cannot recall it.")
    quote(EARLIEST, 4.5)
    assert published("default-energy-bids", EARLIEST, "end_mw", market="RTM") == [(160,)]


def test_the_field_rules_answer_at_once(acme_sender):
    cases = [
        (dict(pmax=160), "REJECTED M18"),
        (dict(fuel_region="SOUTH", max_daily_starts=2), "REJECTED M1"),
        (dict(p_max=1), "REJECTED M1"),
        (dict(max_daily_starts=2, explanation=" "), "REJECTED M2"),
        (dict(max_daily_starts=2, explanation="x" * 256), "REJECTED M2"),
        (dict(max_daily_starts=1.5), "REJECTED M9"),
        (dict(pmax=100), "REJECTED M3"),
        (dict(pmax="160"), "REJECTED M3"),
        (dict(pmax=True), "REJECTED M3"),
        (dict(pmax=[1]), "REJECTED M3"),
        (dict(heat_rates=[1]), "REJECTED M3"),
        (dict(heat_rates=[{}]), "REJECTED M21"),
        (dict(transitions=[dict(configuration="A")]), "REJECTED M3"),
        (dict(use_limits=[dict(use_limit_type="STARTS")]), "REJECTED M35"),
        (dict(registered_min_load_cost=10), "REJECTED M11"),
        (dict(fuel_type="GAS", max_daily_starts=2), "SUBMITTED"),
        (dict(start_ups=[START | dict(fuel_cost=1.005)]), "SUBMITTED M24"),
    ]
    for changes, expected in cases:
        assert verdict(change(acme_sender, **changes)) == expected, changes
    assert len(acme_sender.get(MASTER_FILE).json()["rows"]) == 2


def test_a_fault_that_was_already_there_only_warns(acme_sender):
    give("master-file-resources", dict(sc="ACME", resource="OLD", fuel_type="GAS", pmin=0, pmax=100))
    assert verdict(change(acme_sender, "OLD", pmax=160)) == "SUBMITTED M9"


def test_a_dry_run_stores_nothing(acme_sender):
    outcome = post(acme_sender, MASTER_FILE, **KEYS, explanation="Why", changes=dict(cost_rank=2), dry_run=True)
    assert (outcome["id"], outcome["status"]) == (None, "SUBMITTED")
    assert acme_sender.get(MASTER_FILE).json()["rows"] == []


def test_an_answer_restarts_the_clock(acme_sender, operator, clock):
    request = change(acme_sender, max_daily_starts=2)
    assert fetch(operator, request)["due"] == "2026-07-29T06:59:59Z"
    assert act(operator, request, "ask", "Since when?")["status"] == "AWAITING_SC"
    refusal(operator, request, "approve")
    clock.advance(timedelta(days=4))
    assert act(acme_sender, request, "answer", "June")["status"] == "IN_REVIEW"
    assert act(operator, request, "approve")["trade_date"] == "2026-07-27"
    history = [(event["by"], event["action"]) for event in fetch(acme_sender, request)["history"]]
    assert history == [("sam", "submit"), ("the operator", "ask"), ("sam", "answer"), ("the operator", "approve")]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_changes_approved_and_recalled_in_any_order_never_undo_each_other(acme_sender, operator, seed):
    """On each date a field has the value of the standing request with the latest date, then the latest approval."""
    gas_unit("ACME_2")
    chance, standing = random.Random(seed), []
    fields, days = ("max_daily_starts", "min_off_minutes"), [LATER + n * DAY for n in range(3)]
    requests = []  # Each has a minimum run time of its own, since a repeat would be rejected.
    for number in range(6):
        changes = {name: chance.choice([70, 80]) for name in chance.sample(fields, chance.choice([1, 2]))}
        requests.append((chance.choice(days), changes, change(acme_sender, **changes, min_on_minutes=number)))
    while requests or standing:
        if requests and (not standing or chance.random() < 0.7):
            standing.append(requests.pop())
            act(operator, standing[-1][2], "approve", date=standing[-1][0])
        else:
            act(acme_sender, standing.pop(chance.randrange(len(standing)))[2], "recall")
        timeline = Timeline("ACME", "ACME_1")
        for day in days:
            expected = dict.fromkeys(fields) | dict(pmax=100)
            for since, changes, _ in sorted(standing, key=lambda entry: entry[0]):
                expected |= changes if since <= day else {}
            assert expected.items() <= timeline.on(day)["resource"][()][0].items()
    assert registered(days[-1], "pmax", resource="ACME_2") == [(100,)]


def test_two_changes_that_break_a_rule_together_are_not_both_approved(acme_sender, operator):
    low, high = change(acme_sender, cost_rank=2), change(acme_sender, lmp_rank=2)
    act(operator, high, "approve", date=LATER)
    assert refusal(operator, low, "approve").startswith(f"M13: From {LATER}")
    assert registered(EARLIEST, "cost_rank") == [(None,)]


def test_rows_can_be_added_and_removed_and_a_recall_puts_them_back(acme_sender, operator):
    region = dict(start_mw=60, end_mw=70, crossing_minutes=2)
    request = change(acme_sender, start_ups=[], forbidden_regions=[region], min_on_minutes=0)
    act(operator, request, "approve")
    assert registered(EARLIEST - DAY, "fuel", table="start_ups") == [(100,)]
    assert registered(EARLIEST, "fuel", table="start_ups") == []
    assert registered(EARLIEST, "start_mw", table="forbidden_regions") == [(60,)]
    act(acme_sender, request, "recall")
    for day in (EARLIEST, LATER):
        assert registered(day, "fuel", table="start_ups") == [(100,)]
        assert registered(day, "start_mw", table="forbidden_regions") == []


def test_a_change_never_takes_a_resource_back_from_its_next_sc(acme_sender, operator):
    request = change(acme_sender, max_daily_starts=2)
    give("master-file-resources", dict(sc="RIVAL", resource="ACME_1", pmin=1, pmax=2), day=LATER)
    detail = refusal(operator, request, "approve", date=LATER + DAY)
    assert detail.startswith("M1")
    act(operator, request, "approve")
    assert Reference(LATER).resource("ACME_1")["sc"] == "RIVAL"


@pytest.mark.parametrize("is_recalled", [False, True])
@pytest.mark.parametrize("handed_over", [date(2026, 7, 27), LATER])
def test_a_change_that_was_approved_before_a_sale_does_not_undo_it(acme_sender, operator, handed_over, is_recalled):
    request = change(acme_sender, pmax=160, heat_rates=CURVE_TO_160)
    act(operator, request, "approve", date=LATER)
    if is_recalled:
        act(acme_sender, request, "recall")
    give("master-file-resources", dict(sc="RIVAL", resource="ACME_1", pmin=1, pmax=2), day=handed_over)
    for _ in range(2):
        tasks.pass_deadlines()

    owners = [Reference(day).resource("ACME_1")["sc"] for day in (handed_over - DAY, LATER, LATER + DAY)]
    assert owners == ["ACME", "RIVAL", "RIVAL"]
    assert len([alert for alert in alerts() if request["id"] in alert]) == (not is_recalled)
    shown = fetch(acme_sender, request)
    assert (shown["status"], "RIVAL" in str(shown)) == ("RECALLED" if is_recalled else "REJECTED", False)


def test_a_change_stands_if_the_sale_comes_later_or_is_to_its_sender(acme_sender, operator):
    give("master-file-resources", dict(sc="RIVAL", resource="ACME_1", pmin=1, pmax=2), day=LATER)
    requests = [change(acme_sender, max_daily_starts=2)]
    act(operator, requests[0], "approve")
    give("master-file-resources", dict(sc="RIVAL", resource="NEW", fuel_type="GAS", pmin=1, pmax=2))
    give("master-file-resources", dict(sc="ACME", resource="NEW", fuel_type="GAS", pmin=1, pmax=2), day=EARLIEST)
    requests.append(change(acme_sender, "NEW", max_daily_starts=2))
    act(operator, requests[1], "approve")
    assert [fetch(acme_sender, request)["status"] for request in requests] == ["APPROVED", "APPROVED"]
    assert Reference(EARLIEST).resource("NEW")["sc"] == "ACME"


def test_a_repeat_names_the_first_until_that_is_closed(acme_sender, operator):
    def repeat():
        return change(acme_sender, explanation="Again", pmax=160, heat_rates=CURVE_TO_160)

    first = repeat()
    assert (verdict(second := repeat()), first["id"] in str(second)) == ("REJECTED M3", True)
    act(operator, first, "approve", date=LATER)
    assert first["id"] in str(repeat())
    act(acme_sender, first, "recall")
    assert verdict(repeat()) == "SUBMITTED"


def test_a_request_shows_its_earliest_and_target_dates(acme_sender, operator, clock):
    def dates(shown):
        return shown.get("earliest_date"), shown.get("target_date")

    request = change(acme_sender, max_daily_starts=2)
    assert dates(request) == dates(fetch(acme_sender, request)) == ("2026-07-23", "2026-07-31")
    assert b"Target date" in acme_sender.get(f"/submit/requests/{request['id']}/").content
    # The next day's bids have had their Master File update.
    clock.set(calendar.at(EARLIEST, time(9)))
    assert dates(fetch(acme_sender, request)) == ("2026-07-25", "2026-07-31")
    assert "have had their Master File update" in refusal(operator, request, "approve", date=EARLIEST + DAY)
    assert dates(act(operator, request, "ask")) == ("2026-07-30", "2026-08-07")
    assert dates(act(operator, request, "reject")) == (None, None)


def test_a_change_of_structure_needs_notice_and_then_holds(acme_sender, operator):
    stages = [
        dict(configuration=name, pmin=50, pmax=pmax, min_off_minutes=60) for name, pmax in (("A", 70), ("B", 100))
    ]
    request = change(acme_sender, configurations=stages)
    assert verdict(request) == "SUBMITTED M5"
    assert refusal(operator, request, "approve", date=TODAY + 15 * DAY).startswith("M5")
    assert act(operator, request, "approve")["trade_date"] == "2026-08-01"
    again = change(acme_sender, configurations=[stages[0] | dict(startable=False), stages[1]])
    assert act(operator, again, "approve")["trade_date"] == "2026-09-30"


def test_a_registered_cost_is_limited_and_holds_until_proxy_is_higher(acme_sender, operator):
    """Its proxy cost is $525 an hour."""
    terms = dict(resource_type="GEN", fuel_type="WOOD", pmin=50, pmax=100, use_limited=True, lmp_since=date(2025, 8, 1))
    for name, cost in (("CHEAP", 500), ("DEAR", 600)):
        keys = dict(sc="ACME", resource=name)
        give("master-file-resources", keys | terms | dict(registered_min_load_cost=cost), day=TODAY)
        give("master-file-heat-rates", *(keys | dict(mw=mw, average_cost=10) for mw in (50, 100)), day=TODAY)
    assert verdict(change(acme_sender, "DEAR", registered_min_load_cost=787.51)) == "REJECTED M11"
    assert verdict(change(acme_sender, "DEAR", registered_min_load_cost=None)) == "SUBMITTED M6"
    assert verdict(change(acme_sender, "CHEAP", registered_min_load_cost=None)) == "SUBMITTED"
    request = change(acme_sender, "DEAR", registered_min_load_cost=787.5)
    assert refusal(operator, request, "approve", date="2026-09-01").startswith("M11")
    assert act(operator, request, "approve")["trade_date"] == "2026-08-15"


def edited_book(content, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb'(?<!t="s">)' + old, new, source.read(name)))
    return stream.getvalue()


def send_book(client, content):
    return client.post(f"{MASTER_FILE}?sc=ACME&explanation=Uprated", content, content_type="application/zip").json()


def test_a_workbook_goes_out_and_comes_back_with_only_what_was_edited(acme_sender, operator):
    note = "=HYPERLINK(1)"
    limit = dict(
        use_limit_type="START", granularity="MONTHLY", first_date=date(2026, 1, 1), last_date=date(2026, 1, 31)
    )
    give("master-file-use-limits", KEYS | limit | dict(limitation=0.1 + 0.2, document_note=note))
    content = acme_sender.get(WORKBOOK).content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert note.encode() in archive.read("xl/sharedStrings.xml")
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert send_book(acme_sender, content)["messages"][0]["text"] == "Nothing differs from what is registered."

    uprated = edited_book(content, b"<v>100</v>", b"<v>160</v>")
    request = send_book(acme_sender, uprated)
    changed = [(each["table"], each["column"]) for each in fetch(operator, request)["changes"]]
    assert changed == [("resource", "pmax"), ("heat_rates", ""), ("start_ups", "")]
    act(operator, request, "approve")
    assert "has changed since" in send_book(acme_sender, content)["messages"][0]["text"]


def test_a_bad_cell_or_sheet_in_a_workbook_is_named(acme_sender):
    content = acme_sender.get(WORKBOOK).content
    assert "min_on_minutes" in send_book(acme_sender, edited_book(content, b"<v>60</v>", b"<v>6.5</v>"))["detail"]
    assert "'starts'" in send_book(acme_sender, edited_book(content, b'"start_ups"', b'"starts"'))["detail"]
    assert "workbook" in send_book(acme_sender, b"a,b\n1,2\n")["detail"]


def test_one_name_has_one_type_across_the_sheets():
    assert all(workbook.COLUMNS[column.name] is column.type for report in TABLES.values() for column in report.measures)


def test_a_use_limit_is_published_with_its_dates(acme_sender, operator):
    gas_unit(use_limited=True)
    limit = dict(use_limit_type="START", granularity="ANNUALLY", first_date="2026-01-01", last_date="2026-12-31")
    act(
        operator,
        change(acme_sender, use_limits=[limit | dict(limitation=9, document_note="CIDI Ticket #1")]),
        "approve",
    )
    assert stored("master-file-use-limits").select("last_date", "limitation").rows() == [(date(2026, 12, 31), 9)]
