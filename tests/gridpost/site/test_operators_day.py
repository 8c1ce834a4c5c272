"""What an operator sees on the desk, and what each of its forms does with what was typed."""

from datetime import timedelta
from urllib.parse import unquote

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from gridpost.site.desk import advice
from gridpost.site.desk.forms import ACTIONS
from publishing import actions, derive
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.intake import summary
from publishing.models import Draft, Publication
from publishing.timeline.alerts import raise_alert
from publishing.timeline.models import Ruling, Tracking
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import watch
from tests.gridpost.site.reading import Page, browser_of, spoken, visit
from tests.gridpost.site.test_desk import upload
from tests.publishing.timeline.support import entry, track_only
from tests.support import DAY, awards, instant, prices, publish, stored

TOMORROW = DAY + timedelta(days=2)
MIDNIGHT = instant("2026-07-15T07:00Z")
LATER = instant("2026-07-17T00:00Z")
PRICES = REPORTS["lmp-dam"].title


@pytest.fixture
def desk(operator):
    return browser_of(operator)


def send(client, page, status=200, **typed):
    """Send the page's form as it stands, but for what is typed."""
    form = page.root.xpath("//main//form[@method='post']")[0]
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value)
    del fields["csrfmiddlewaretoken"]
    here = f"{page.response.request['PATH_INFO']}?{page.response.request['QUERY_STRING']}"
    return Page(client.post(form.get("action") or here, fields | typed, follow=True), status)


def agreement(page):
    return {"confirmed": page.root.xpath("//input[@name='confirmed']/@value")[0]}


def error_at(page, name):
    return spoken(page.root.get_element_by_id(f"id_{name}_error"))


def follow(client, url, label):
    return visit(client, visit(client, url).link(label))


def test_what_is_missing_shows_before_the_deadline(desk, operator, public):
    track_only(operator, "dam-public", "lmp-dam", "as-prices-dam")
    before = entry(public, "dam-public", TOMORROW)
    assert (before["status"], {part["report"] for part in before["missing"]}) == (
        "upcoming",
        {"lmp-dam", "as-prices-dam"},
    )
    assert "Missing lmp-dam DAM" in visit(public, f"/timeline/?date={TOMORROW}&obligation=dam-public").text

    publish("lmp-dam", prices(TOMORROW))

    [row] = visit(desk, "/desk/").table("Next due")
    assert "Missing as-prices-dam DAM" in row["Detail"]
    assert "lmp-dam DAM (handed in, not yet released)" in row["Detail"]
    # Nobody else can tell that some of it waits under embargo.
    assert entry(public, "dam-public", TOMORROW) == before


def test_a_deadline_is_moved_from_its_row(desk, operator, public):
    track_only(operator, "dam-public", "lmp-dam")
    form = follow(desk, "/desk/", "Move")
    assert OBLIGATIONS["dam-public"].what in form.text
    assert "16 Jul 2026, 13:00 PDT" in form.text

    refused = send(desk, form, 400, to="2026-07-16 04:00", reason="Solver")
    assert "cannot be due at 16 Jul 2026, 04:00 PDT" in error_at(refused, "to")
    assert "to 16 Jul 2026, 14:30 PDT" in send(desk, refused, to="2026-07-16 14:30").text
    assert entry(public, "dam-public", TOMORROW)["due"] == "2026-07-16T21:30:00Z"


def test_moving_a_missed_deadline_asks_first(desk, operator, clock):
    track_only(operator, "dam-public", "lmp-dam")
    clock.set("2026-07-16T21:00Z")
    watch.watch()

    asked = send(desk, follow(desk, "/desk/", "Move"), 409, minutes="180", reason="Solver")

    assert "The new time never applies" in asked.text
    assert not Ruling.objects.exists()
    assert "still counts as missed" in send(desk, asked, **agreement(asked)).text


def test_reports_with_no_more_rows_are_ticked_by_title(desk, operator, public):
    track_only(operator, "dam-public", "lmp-dam")
    form = follow(desk, "/desk/", "No more rows")

    assert [spoken(box.getparent()) for box in form.root.xpath("//input[@name='reports']")] == [PRICES]
    send(desk, form, reports="lmp-dam")
    assert entry(public, "dam-public", TOMORROW)["nothing_to_report"] == ["lmp-dam"]


@pytest.mark.parametrize(("zone", "typed"), [("", "2026-07-15 00:00"), ("&tz=utc", "2026-07-15 07:00")])
def test_a_run_is_held_in_the_pages_zone(desk, zone, typed):
    form = visit(desk, f"/desk/hold-run/?market=HASP&start=2026-07-15T07:00:00Z{zone}")
    assert form.root.get_element_by_id("id_start").value == typed

    page = send(desk, form, reason="Checking")

    assert f"results for 15 Jul 2026, {typed[-5:]}" in page.text
    assert Ruling.objects.get().start == MIDNIGHT


def test_a_held_run_shows_its_reason_and_is_resumed_from_its_row(desk):
    actions.hold_run(SYSTEM, "DAM", MIDNIGHT, MIDNIGHT + timedelta(days=2), reason="Checking losses")
    actions.resume_run(SYSTEM, "DAM", MIDNIGHT)

    [row] = visit(desk, "/desk/").table("Held runs")

    assert (row["For"], row["Reason"]) == ("16 Jul 2026", "Checking losses")
    assert "Held runs" not in send(desk, follow(desk, "/desk/", "Resume the run")).text


def test_a_held_receipt_has_no_made_up_date(desk):
    actions.hold_run(SYSTEM, "DAM", MIDNIGHT, reason="Checking")

    assert "Held until it is resumed" in Page(upload(desk, prices(), preview="")).text
    receipt = publish("lmp-dam", prices())
    assert receipt.outcomes[0].release_at is None
    assert "resume" in "".join(summary.lines(receipt))


def test_releasing_past_a_runs_hold_asks_first(desk):
    actions.hold_run(SYSTEM, "DAM", MIDNIGHT, reason="Checking losses")
    publish("lmp-dam", prices())

    asked = Page(desk.post("/desk/drafts/release/", {"drafts": Draft.objects.get().pk}), 409)

    assert "is held (Checking losses)" in asked.text
    assert stored("lmp-dam").is_empty()
    send(desk, asked, **agreement(asked))
    assert stored("lmp-dam").height == 24


def test_a_hold_keeps_its_reason_through_later_submissions(desk):
    publish("lmp-dam", prices()[:12], release_at=LATER)
    send(desk, visit(desk, visit(desk, "/desk/").root.xpath("//a[.='Hold']/@href")[0]), reason="Odd at HE3")
    publish("lmp-dam", prices()[:2])
    publish("lmp-dam", prices()[12:])

    rows = visit(desk, "/desk/").table("Waiting for release")

    assert [row["Goes out"] for row in rows] == ["Held until you resume it: Odd at HE3"] * 2
    send(desk, follow(desk, "/desk/", "Resume"))
    assert {draft.hold_reason for draft in Draft.objects.all()} == {""}


def test_a_refused_hold_keeps_the_ticks_and_the_reason(desk):
    first = publish("lmp-dam", prices(), release_at=LATER).outcomes[0].draft
    publish("da-generation-results", awards(), release_at=LATER)

    no_reason = Page(desk.post("/desk/drafts/hold/", {"drafts": first.pk}))
    no_ticks = Page(desk.post("/desk/drafts/cancel/", {"reason": "Wrong file"}))

    assert no_reason.root.xpath("//input[@name='drafts'][@checked]/@value") == [str(first.pk)]
    assert error_at(no_reason, "reason") == "Give a reason."
    assert no_ticks.root.get_element_by_id("id_reason").value == "Wrong file"
    assert len(no_ticks.table("Waiting for release")) == 2


def test_discarding_says_what_is_lost(desk):
    publish("lmp-dam", prices(), release_at=LATER)
    form = follow(desk, "/desk/", "Cancel and discard")
    assert f"This discards 24 rows of {PRICES}" in form.text

    asked = send(desk, form, 409, reason="Wrong file")
    send(desk, asked, **agreement(asked))

    assert Draft.objects.get().status == Draft.Status.CANCELLED


def test_tracking_shows_its_state_and_keeps_what_is_left_out(desk):
    actions.track(SYSTEM, ["dam-public", "dam-sc"], ["lmp-dam"])
    table = visit(desk, "/desk/track/")
    assert f"Without {PRICES}" in table.text
    assert "Nothing was changed" in send(desk, table).text

    # A colleague tracks another meanwhile.
    actions.track(SYSTEM, ["rtd-public"])
    send(desk, table, obligations=["dam-public", "hasp-public"])

    tracked = dict(Tracking.objects.filter(until=None).values_list("obligation", "without"))
    assert tracked == {"dam-public": ["lmp-dam"], "hasp-public": [], "rtd-public": []}


def test_the_released_track_form_still_works_and_drops_nothing_unasked(desk):
    assert (
        desk.post("/desk/track/", {"obligations": "dam-public", "without": "lmp-dam, as-prices-dam"}).status_code == 302
    )
    assert PRICES in Page(desk.post("/desk/track/", {"obligations": "all"}), 409).text
    assert Tracking.objects.get().without == ["as-prices-dam", "lmp-dam"]


def test_a_time_opens_with_its_rule_and_says_what_a_change_releases(desk, clock):
    clock.set("2026-07-16T18:00Z")
    actions.set_time(SYSTEM, "dam-public", "release", "D-1 12:45")
    publish("lmp-dam", prices(TOMORROW))
    form = follow(desk, "/desk/track/", "D-1 12:45")
    assert form.root.get_element_by_id("id_rule").value == "D-1 12:45"

    assert error_at(send(desk, form, 400, rule="noonish"), "rule")
    assert "1 waiting draft would be published at once" in send(desk, form, 409, rule="").text
    assert Draft.objects.get().release_at == instant("2026-07-16T19:45Z")


def test_a_withdrawal_says_what_derived_rows_go_with_it(desk):
    publish("lmp-dam", prices(nodes=["TH_NP15_GEN-APND"]))
    for sc in ("ACME", "RIVAL", "DUNE", "ELM", "FIR"):
        publish("da-generation-results", awards(sc, f"{sc}_1"))
    derive.catch_up()
    form = follow(desk, "/publications/2/", "Withdraw")
    assert REPORTS["da-generation-results"].title in form.text
    assert "Give a reason" in error_at(send(desk, form, 400), "reason")

    assert "is withdrawn too" in send(desk, form, 409, reason="Wrong file").text
    previewed = send(desk, form, dry_run="")
    assert "Withdrew 1 publication" in send(desk, previewed, reason="Wrong file").text


def test_a_withdrawal_other_than_the_one_previewed_asks_first(desk):
    publish("lmp-dam", prices())
    publish("lmp-dam", prices(DAY - timedelta(days=1)))
    previewed = send(desk, follow(desk, "/oasis/lmp-dam/", "Withdraw a publication"), publications="1", dry_run="")

    assert "changed since its preview" in send(desk, previewed, 409, publications="2", reason="Wrong").text


def test_a_report_is_reviewed_from_its_page_by_operators_alone(desk, public):
    publish("lmp-dam", prices())
    assert "/desk/" not in public.get("/oasis/lmp-dam/").text + public.get("/publications/1/").text

    send(desk, follow(desk, "/oasis/lmp-dam/", "Mark as under review"), reason="Losses look wrong")
    assert "under review for 2026-07-15" in visit(public, "/oasis/lmp-dam/").text
    send(desk, follow(desk, "/oasis/lmp-dam/", "Clear the review"), reason="They were right")
    assert "may change" not in visit(public, "/oasis/lmp-dam/").text


def test_a_failure_that_bars_prices_for_good_asks_first(desk):
    asked = Page(desk.post("/desk/fail/", {"market": "HASP", "start": "2026-07-15 12:00", "reason": "None"}), 409)

    assert "can never be loaded" in asked.text
    assert "failed HASP run for 15 Jul 2026, 12:00 PDT" in send(desk, asked, **agreement(asked)).text


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (
            "near:dam-public::2026-07-17T07:00:00Z:2026-07-16T20:00:00Z",
            "/timeline/?date=2026-07-17&obligation=dam-public",
        ),
        ("derive:lmp-dam:2026-07-15:3", "/oasis/lmp-dam/?date=2026-07-15"),
        ("withheld:lmp-dam DAM Load", "/oasis/lmp-dam/"),
        ("request MF-1 dropped", "/submit/requests/MF-1/"),
        ("set aside:closes of bidding:x", "/submit/bids/"),
        ("token abc expiring", "/admin/access/token/"),
        ("inbox prices.csv", "/desk/upload/"),
    ],
)
def test_an_alert_links_to_its_cause(desk, key, cause):
    raise_alert(key, "Something is amiss", "It was due by 2026-07-16T20:00:00Z.")

    page = visit(desk, "/desk/")

    assert page.link("Something is amiss") == cause
    assert "due by 16 Jul 2026, 13:00 PDT" in page.text


def test_a_refusal_at_release_links_to_its_draft(desk):
    draft = publish("lmp-dam", prices(), release_at=LATER).outcomes[0].draft
    Draft.objects.update(status=Draft.Status.REFUSED, refusal="Damaged")
    watch.report_refusals()

    assert visit(desk, "/desk/").link("Submission") == f"/desk/drafts/{draft.pk}/"


def test_advice_to_run_a_command_becomes_a_link(desk):
    said = advice.of(
        "Swap the two: gridpost timeline reassign G_1 --date 2026-07-15 --wrong A B --right C D --reason TEXT"
    )

    form = visit(desk, said.link.url)

    assert said.text == "Swap the two:"
    assert [form.root.get_element_by_id(f"id_{name}").value for name in ("names", "right")] == ["G_1", "C, D"]


@pytest.mark.parametrize("name", ACTIONS)
def test_a_mangled_link_still_opens_its_form(desk, name):
    given = "obligation=dam-public&step=x&start=2026-07-15&time=deadline&report=%00&publications=x&submission=-1&date=x"

    assert visit(desk, f"/desk/{name}/?{given}").root.xpath("//main//form")


def test_a_hold_until_the_past_asks_first(desk):
    fields = {"release_at": "2026-07-15 09:00", "publish": ""}
    asked = Page(upload(desk, prices(), **fields), 409)

    assert "15 Jul 2026, 09:00 PDT, which is past" in asked.text
    assert not Publication.objects.exists()
    upload(desk, prices(), **fields, **agreement(asked))
    assert stored("lmp-dam").height == 24


def test_a_replacement_says_what_it_removes(desk):
    publish("lmp-dam", prices(nodes=["HUB", "EDGE"]))
    fields = {"replace": "on", "reason": "Rerun"}

    assert "removes 24 published rows" in Page(upload(desk, prices(), **fields, publish=""), 409).text
    previewed = Page(upload(desk, prices(), **fields, preview=""))
    upload(desk, prices(), **fields, **agreement(previewed), publish="")

    assert stored("lmp-dam").height == 24


def test_an_upload_other_than_the_one_previewed_asks_first(desk):
    [stamp] = Page(upload(desk, prices(), preview="")).root.xpath("//input[@name='previewed']/@value")

    assert "changed since its preview" in Page(upload(desk, prices(energy=1), previewed=stamp, publish=""), 409).text
    assert "1 published" in Page(upload(desk, prices(), previewed=stamp, reason="Added after", publish="")).text


@pytest.mark.parametrize(
    ("field", "rows", "typed"),
    [
        ("report", prices(), {"report": ""}),
        ("reason", prices(energy=1), {}),
        ("accept_mismatch", [prices()[0] | {"lmp": 99.0}], {"reason": "Rerun"}),
        ("release_at", prices(), {"release_at": "soon"}),
    ],
)
def test_an_uploads_error_stands_beside_its_field_in_the_pages_words(desk, field, rows, typed):
    publish("lmp-dam", prices())

    page = Page(upload(desk, rows, **typed, publish=""), 400)

    assert error_at(page, field)
    assert "--" not in page.text


def test_the_upload_page_offers_a_template_and_the_draft_map(desk):
    linked = desk.get(visit(desk, "/desk/upload/?report=lmp-dam").link("Download its blank template"))
    pressed = desk.post("/desk/upload/", {"report": "lmp-dam", "template": ""}, follow=True)
    foreign = SimpleUploadedFile("f.csv", b"Hour,Settlement Point,Price\n1,HUB,2\n")
    refused = Page(desk.post("/desk/upload/", {"file": foreign, "report": "lmp-dam"}), 400)

    assert linked.text == pressed.text
    assert linked.text.startswith("trade_date,hour_ending,")
    assert unquote(refused.link("download the draft map").partition(",")[2]) == refused.root.findtext(".//pre")
