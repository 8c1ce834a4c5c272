"""Every form, through `forms_walk`. The server runs in this process, so that it shares the controlled clock."""

from datetime import date
from pathlib import Path

import pytest
from django.conf import settings
from django.contrib.auth.models import User
from django.test.signals import template_rendered

from gridpost.site.desk.forms import ACTIONS
from participants.requests.tasks import pass_deadlines
from participants.requests.views.forms import LEVEL_FORMS
from publishing import derive
from publishing.access.models import Entity, Grant
from publishing.models import Draft
from tests.gridpost.site.chromium import chromium
from tests.gridpost.site.forms_walk import Case, Walk, aside, signed_in
from tests.participants.ads.steps import before, instruct
from tests.participants.requests.support import automated, gas_unit
from tests.reference_levels.conftest import price_gas
from tests.reference_levels.market import give
from tests.support import awards, instant, prices, publish

pytestmark = pytest.mark.slow

# These sign in, or need a provider or a certificate, and have their own tests in tests/publishing/access.
NOT_WALKED = {
    *("registration/login.html", "registration/code.html", "registration/reset.html"),
    *("registration/new_password.html", "account/invitation.html"),
}
DERIVED = (
    "fuel-prices",
    "da-fuel-prices",
    "electricity-price-index",
    "default-energy-bids",
    "default-commitment-costs",
    "rmr",
)


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


QUOTE = file("quote.txt", "7.00 for 900 MMBtu")
BIDS = file(
    "bids.csv",
    "market,trade_date,resource,hour_ending,mw,price\nDAM,2026-07-19,ACME_1,1,50,30\nDAM,2026-07-19,ACME_1,1,100,30\n",
)
TRADES = file(
    "trades.csv",
    "market,trade_type,from_sc,to_sc,location,mw,interval_start\nDAM,APN,ACME,RIVAL,TH_NP15_GEN-APND,9,2026-07-17T20:00Z\n",
)
PRICES = file("prices.csv", "interval_start,market,node,lmp\n2026-07-10T07:00Z,DAM,HUB,31\n")
WHY = {"reason": "Solver trouble"}
NO_REASON = {"reason": ""}
ACME = {"sc": "ACME"}


def coordinators_forms():
    """Sam sends for two SCs, and ACME is the second, so that a form which forgets its SC is caught."""
    day, requests = "/submit/bids/?date=2026-07-18", "/submit/requests"
    bid = ACME | {"name": "ACME_1", "first_hour": "3", "curve": "50 30\n100 30"}
    trade = {"trade_type": "APN", "from_sc": "ACME", "to_sc": "RIVAL", "mw": "60", "location": "TH_NP15_GEN-APND"}
    manual = {"market": "RTM", "trade_date": "2026-07-16", "resources": "ACME_1, 900", "fuel_price": "7"}
    levels = {"resource": "ACME_1", "market": "RTM", "trade_date": "2026-07-16", "energy": "50, 44\n100, 44"}
    return [
        Case("sam", day, "Send", bid, {"curve": "50 thirty"}, "Check only", "form[action*='/send/']"),
        Case("sam", day, "Send", ACME | {"file": BIDS}, {"sc": ""}, "Check only", "form[action*='/upload/']"),
        Case(
            *("sam", "/submit/bids/?date=2026-07-21", "Copy to .*", ACME | {"from_date": "2026-07-18"}),
            *({"from_date": "2026-07-01"}, "Check only"),
        ),
        Case("sam", day, "Cancel this bid", via="^ACME_1$"),
        Case(
            *("sam", "/submit/trades/?date=2026-07-17", "Send trade", ACME | trade | {"interval_start": [11, 12]}),
            *({"mw": "-1"}, "Check only"),
        ),
        Case(
            "sam",
            "/submit/trades/?date=2026-07-17",
            "Send file",
            ACME | {"file": TRADES},
            {"sc": ""},
            "Check file only",
        ),
        Case("sam", "/submit/trades/?date=2026-07-17", "Cancel.*"),
        Case("sam", "/submit/dispatch/", "Accept these MW", {"accepted_mw": "60"}, {"accepted_mw": "900"}),
        Case(
            *("sam", f"{requests}/master-file/?sc=ACME&resource=ACME_1", "Send"),
            *(
                {"min_on_minutes": "90", "explanation": "A permit", "evidence": QUOTE},
                {"min_on_minutes": "soon"},
                "Check",
            ),
        ),
        Case("olive", "/desk/", "Ask", {"text": "Which permit?"}, {"text": ""}, via="^MF-"),
        Case("sam", f"{requests}/?open=1", "Answer", {"text": "This one", "evidence": QUOTE}, {"text": ""}, via="^MF-"),
        Case("olive", "/desk/", "Approve", {"date": "2026-07-30"}, {"date": "2026-07-01"}, via="^MF-"),
        Case(
            *("sam", f"{requests}/manual/", "Send", ACME | manual | {"gas_hub": "GATE", "evidence": QUOTE}),
            *({"resources": "ACME_1, lots"}, "Check"),
        ),
        Case("sam", f"{requests}/automated/", "Send", ACME | levels, {"energy": "50, dear"}, "Check"),
    ]


def operators_forms(release, draft):
    def desk(name, typed, slip=NO_REASON, check="", query=""):
        return Case("olive", f"/desk/{name}/{query}", ACTIONS[name].title, typed, slip, check)

    deadline = "?obligation=dam-public&start=2026-07-18"
    run = {"market": "DAM", "start": "2026-07-19"}
    review = {"report": "lmp-dam", "date": "2026-07-15"} | WHY
    move = {"names": "STRAY_1", "wrong": "ACME", "right": "RIVAL"} | WHY
    return [
        Case(
            "olive",
            "/desk/upload/",
            "Publish",
            {"file": PRICES, "report": "lmp-dam"},
            {"release_at": "soon"},
            "Preview",
        ),
        Case("olive", "/desk/track/", "Save", {"obligations": [0, 1]}),
        desk("untrack", {"obligations": [0]}, {}),
        desk("message", {"text": "Prices are late", "severity": "Urgent"}, {"text": ""}),
        desk("waive", WHY | {"duration": "An hour"}, query=deadline),
        desk("move", WHY | {"minutes": "30"}, query=deadline.replace("18", "20")),
        desk("nothing", {"reports": [0]}, {}, query=deadline.replace("07-18", "07-14")),
        desk("times", {"time": "release", "rule": "D-1 12:45"}, {"rule": "soonish"}, query="?obligation=dam-public"),
        desk("hold-run", run | WHY),
        desk("resume-run", run, {"start": "whenever"}),
        desk("fail", {"market": "DAM", "start": "2026-07-11"} | WHY),
        desk("review", review),
        desk("clear", review),
        desk("exempt", {"report": "rmr"} | WHY),
        desk("reassign", move, {"right": ""}, "Preview"),
        desk("withdraw", WHY, check="Preview", query=f"?publications={release}"),
        Case("olive", "/desk/", "Hold", {"drafts": [0]} | WHY, NO_REASON),
        Case("olive", f"/desk/drafts/{draft}/", "Resume"),
    ]


def account_forms(entity):
    people = f"/accounts/entities/{entity}/"
    token = {"label": "Nightly job", "days": "5"}
    return [
        Case("sam", "/accounts/", "Make a token", token, {"days": "99999"}),
        Case("sam", "/accounts/", "Revoke"),
        Case("sam", "/accounts/email/", "Save", {"email": "sam@example.com", "password": "a-test-password"}),
        Case("sam", people, "Invite", {"email": "new@example.com", "as_administrator": [0]}, {"email": "new"}),
        Case("sam", people, "Cancel"),
        Case("sam", people, "Make administrator"),
        Case("sam", f"{people}services/", "Add it", {"name": "robot", "email": "it@example.com"}, {"email": "it"}),
        Case("sam", people, "Make a token", token, {"days": "99999"}, via="^tokens$"),
    ]


@pytest.fixture
def drawn():
    names = set()

    def note(template, **_):
        names.add(template.name)

    template_rendered.connect(note)
    yield names
    template_rendered.disconnect(note)


def test_every_form_keeps_what_was_typed_and_acts_once(live_server, clock, caller, operator, acme, drawn, monkeypatch):
    monkeypatch.setattr(derive, "DERIVATIONS", {slug: derive.DERIVATIONS[slug] for slug in DERIVED})
    clock.set("2026-07-15T12:00Z")
    sender = caller("sam", submits=["sc:ABLE", "sc:ACME"])
    caller("rita", submits=["sc:RIVAL"])
    Grant.objects.filter(user=User.objects.get(username="sam")).update(is_administrator=True)
    clock.set("2026-07-16T12:00Z")
    price_gas()
    gas_unit()
    gas_unit("ACME_2", use_limited=True)
    give(
        "actual-limitation-values",
        ACME | dict(resource="ACME_2", limitation_type="START", starts=22),
        day=date(2026, 6, 1),
    )
    capped = automated(sender, energy=[[50, 999], [100, 999]])
    publish("lmp-dam", prices())
    [release] = publish("lmp-dam", prices(date(2026, 7, 13))).publications
    publish("da-generation-results", awards(resource="STRAY_1"))
    publish("lmp-dam", prices(date(2026, 7, 12)), release_at=instant("2026-07-30T00:00Z"))
    instruct(100, 80)

    claim = {"request": capped["id"], "purchases": "6, 900, no, no", "evidence": QUOTE}
    override = {"resource": "ACME_2", "actuals": "2026-06, START, 25", "explanation": "Three were tests"}
    times_and_cases = {
        "2026-07-16T12:00Z": [
            *coordinators_forms(),
            *operators_forms(release.sequence, Draft.objects.get(report="lmp-dam").pk),
            *account_forms(Entity.objects.get(code="ACME").pk),
        ],
        before(42): [
            Case(
                "olive", "/submit/dispatch/", "Accept these MW", {"reason": "Sam rang", "accepted_mw": "70"}, NO_REASON
            )
        ],
        "2026-07-17T12:00Z": [
            Case("sam", "/submit/requests/claim/", "Send", ACME | claim, {"purchases": "six"}, "Check")
        ],
        "2026-08-03T12:00Z": [
            Case(
                "sam", "/submit/requests/override/", "Send", ACME | override, {"actuals": "2026-06, START, x"}, "Check"
            )
        ],
    }
    with chromium() as browser:
        for time, cases in times_and_cases.items():
            clock.set(time)
            aside(pass_deadlines)
            pages = {who: signed_in(browser, live_server.url, who) for who in {case.who for case in cases}}
            for case in cases:
                print(case.url, case.button)
                Walk(pages[case.who], case).run()

    templates = Path(settings.TEMPLATES[0]["DIRS"][-1])
    with_forms = {
        str(path.relative_to(templates)) for path in templates.rglob("*.html") if 'method="post"' in path.read_text()
    }
    assert with_forms - drawn == NOT_WALKED - drawn
    walked = " ".join(case.url for cases in times_and_cases.values() for case in cases)
    assert [name for name in (*ACTIONS, *LEVEL_FORMS) if f"/{name}/" not in walked] == []
