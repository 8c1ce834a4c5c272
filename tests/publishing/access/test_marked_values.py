"""One entity's marked data changes nothing that anyone else is told, on any route.

Every route is asked for twice: with the marked data published, and with it rolled back. In the second world the
marked resource is an invented one, so equal replies rule out leaks by name, count, coverage, ETag and error alike.
"""

import io
import re
import zipfile
from contextlib import contextmanager
from datetime import timedelta
from itertools import zip_longest
from typing import NamedTuple
from urllib.parse import parse_qsl, urljoin, urlsplit

import polars as pl
import pytest
from django.db import connection, transaction
from django.urls import resolve
from lxml import html

from publishing import derive
from publishing.access import accounts
from publishing.access.models import Entity
from publishing.api.base import no_such_route
from publishing.declare import ALL_SCS, Type
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.models import Publication
from publishing.render import FORMATS
from publishing.repairs import withdrawal
from publishing.staging import Table, Terms, submit
from publishing.staging.release import release_due
from publishing.tracking import memory
from tests.participants.marked import ROUTES, add_bid, add_trade_and_instruction
from tests.publishing.access.routes import paths, routes
from tests.publishing.access.steps import browser
from tests.support import DAY, awards, body, instant, prices, publish, stored

OWNER, NAME, NUMBER = "ZQXOWNER", "ZQXNAME", 73737.37
MARKS = re.compile(r"zqx|73,?737\.37", re.IGNORECASE)
EARLIER, WITHDRAWN = DAY - timedelta(days=2), DAY - timedelta(days=3)
AWARDS = REPORTS["da-generation-results"]
SECRET = [report for report in REPORTS.values() if not report.is_public and ALL_SCS not in report.audiences]
# Series, curves with a working, two audiences, and an NDA. `test_catalogue` has the rows of all the rest.
SAMPLE = [AWARDS, *(REPORTS[slug] for slug in ("default-energy-bids", "sibr-trade-status", "flowgate-constraints"))]
ABOUT_THE_LEDGER = ["publications", "publication-schedule", "price-correction-summary"]
# A CSRF token, a cursor (which holds the ledger's position) and this test's own requests in the metrics.
NOISE = re.compile(r'(?<=csrfmiddlewaretoken" value=")\w+|(?<=after=)[\w-]{20,}|gridpost_request_seconds_.*\n')
# It offers a random key, so it is only searched for marks.
NEVER_ALIKE = "/accounts/totp/"
# Deadline statuses and the Master File are worked out for whoever asks first, and then kept.
FIRST_READER_PAYS = [
    *(f"/api/v1/timeline/?date={day}" for day in (DAY, EARLIER, WITHDRAWN)),
    "/api/v1/requests/master-file/workbook/",
]


class Reply(NamedTuple):
    status: int
    text: str
    queries: int


def rows_of(report, owner, day=DAY, name=None, number=1.0, only=None):
    free = [column.name for column in report.columns if column.type is Type.TEXT and not column.choices]
    keys = {column: [name or f"{owner}_1"] for column in free if only in (None, column)}
    keys |= {measure.name: [number] for measure in report.measures if measure.type is Type.NUMBER}
    keys |= {audience.column: [owner] for audience in report.audiences if audience.column}
    return Table(report, sample_rows(report, day, keys=keys, series=1, intervals=2), f"{owner}.csv")


def hand_in(tables, submitter, **terms):
    return submit(tables, Terms(submitter=submitter, accept_mismatch=True, **terms)).publications


def holder_of(name, code, **options):
    kinds = [kind for kind in Entity.Kind.values if kind != Entity.Kind.NDA]
    return accounts.add_user(name, administers=[f"{kind}:{code}" for kind in kinds], **options)


@pytest.fixture
def outsiders(public, clock):
    """The public, and a rival that administers its entities.

    Each report already has rows for the day, since the public timeline rightly tells whether anyone's are out.
    Likewise some awards are already waiting for the next day, since it judges whether those would meet their deadline.
    """
    clock.set("2026-07-19T12:00Z")
    publish("lmp-dam", prices())
    hand_in([rows_of(report, "RIVAL") for report in SAMPLE], "test")
    hand_in([rows_of(AWARDS, "RIVAL", DAY + timedelta(days=1))], "test", release_at=instant("2026-07-20T00:00Z"))
    return {"anonymous": public, "rival": browser(holder_of("rob", "RIVAL"))}


def publish_marked():
    """Released, corrected, withdrawn and held. Returns ledger numbers of the first three kinds."""

    def marked(report, day=DAY, number=NUMBER):
        return rows_of(report, OWNER, day, NAME, number)

    hand_in([marked(report) for report in SAMPLE if report is not AWARDS], "zqx")
    first = hand_in([marked(AWARDS, number=NUMBER + 0.001)], "zqx")
    correction = hand_in([marked(AWARDS)], "zqx", reason="ZQX corrected")
    hand_in([marked(AWARDS, EARLIER)], "zqx")
    withdrawn = hand_in([marked(AWARDS, WITHDRAWN)], "zqx")
    undone = withdrawal.withdraw(withdrawn, reason="ZQX withdrawn", submitter="zqx")
    hand_in([marked(AWARDS, DAY + timedelta(days=1))], "zqx", release_at=instant("2026-07-20T00:00Z"))
    return [publications[0].sequence for publications in (first, correction, undone)]


def fetch(client, url):
    queries = []
    with connection.execute_wrapper(lambda execute, *call: queries.append(call[0]) or execute(*call)):
        response = client.get(url)
        content = body(response)
    assert response.status_code < 500 or resolve(urlsplit(url).path).url_name == "readyz", url
    del response["Content-Length"], response["X-Request-ID"]
    headers = "".join(f"{name}: {value}\n" for name, value in response.headers.items())
    # A kept public reply costs less the second time.
    cost = 0 if "ETag" in response else len(queries)
    return Reply(response.status_code, NOISE.sub("", f"{headers}\n{readable(content)}"), cost)


def readable(content):
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return "\n".join(f"{name}\n{readable(archive.read(name))}" for name in archive.namelist())
    return pl.read_parquet(io.BytesIO(content)).write_csv() if content.startswith(b"PAR1") else content.decode()


def queries_for(path):
    report = next((report for report in SAMPLE if re.search(rf"/{report.slug}\b", path)), AWARDS)
    owners = [audience.column for audience in report.audiences if audience.column]
    key = next((key.name for key in report.text_keys if not key.choices and key.name not in owners), "resource")
    named = [f"{key}={NAME}", *(f"{column}={OWNER}" for column in owners[:1])]
    asked = [f"date={DAY}", *(f"date={DAY}&{each}" for each in named), f"key={key}&q=Z"]
    if report is AWARDS:
        asked += [f"date={EARLIER}", f"report={report.slug}", f"{key}=MISSPELT", "limit=1"]
    if "/changes/" in path:
        return ["after=0"]
    return asked if "working" not in path else [f"date={DAY}&market=DAM&resource={NAME}"]


def paths_to_try(numbers):
    known = {
        "slug": [*(report.slug for report in SAMPLE), *ABOUT_THE_LEDGER],
        "section": ["oasis", "cmri"],
        "oasis_route": ["OASISAPI//singlezip"],
        "extension": list(FORMATS),
        "sequence": numbers,
        "day": [DAY],
        "entity": Entity.objects.filter(kind="sc").values_list("pk", flat=True),
    }
    guesses = [NAME, numbers[0], "hold", "auth", "manual"]
    for expression, entry in routes():
        reached = list(paths(expression, entry, lambda name: known.get(name, guesses)))
        reached += ["/api/v1/nowhere/"] if entry.callback is no_such_route else []
        assert reached, f"Add a value for each parameter of {expression}"
        yield reached if any(f"<{name}>" in expression for name in known) else reached[:1]


def explore(insider, numbers):
    """Each URL worth asking for, and whether it shows the marks to someone entitled to see them."""
    found, links = {}, {}
    for reached in paths_to_try(numbers):
        replies = {path: fetch(insider, path) for path in reached}
        for path in [path for path in reached if replies[path].status != 404] or reached[:1]:
            plain = replies[path]
            found[path] = is_marked(plain, path)
            if plain.status not in (200, 400) or re.search(r"^/admin/|^(?!.*/changes/).*\.(csv|xml|parquet)$", path):
                continue
            for url in (f"{path}?{query}" for query in queries_for(path)):
                reply = fetch(insider, url)
                if reply.text == plain.text and not found[path]:
                    continue
                if reply.status != 400 or is_marked(reply, url):
                    found[url] = is_marked(reply, url)
                    links |= links_in(reply, url) if found[url] else {}
    return found | {url: is_marked(fetch(insider, url), url) for url in links.values() if url not in found}


def links_in(reply, url):
    """One of each shape that a page offers, which finds parameters that no query here names."""
    if "Content-Type: text/html" not in reply.text:
        return {}
    page = html.fromstring(reply.text.partition("\n\n")[2])
    asked = dict(parse_qsl(urlsplit(url).query)).keys()
    links = [urlsplit(urljoin(url, link)) for link in page.xpath("//a/@href")]
    return {
        (resolve(link.path).route, *sorted(dict(parse_qsl(link.query)).keys() - asked)): f"{link.path}?{link.query}"
        for link in reversed(links)
        if link.query and not link.netloc
    }


def is_marked(reply, url):
    """A reply may repeat what its own URL said."""
    text = reply.text
    for said in (OWNER, NAME):
        text = text.replace(said, "") if said in url else text
    return bool(MARKS.search(text))


@contextmanager
def rolled_back():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def crawl(outsiders, urls):
    memory.forget()  # Otherwise only the first crawl would find what the insider's had judged.
    for report in SAMPLE:
        stored(report)  # so that no reply pays for loading the report's names
    for url in FIRST_READER_PAYS:
        fetch(outsiders["rival"], url)
    return {(who, url): fetch(client, url) for url in urls for who, client in outsiders.items()}


def difference(marked, plain):
    parts = next((n for n, (a, b) in enumerate(zip_longest(marked.text, plain.text)) if a != b), 0)
    start = max(parts - 100, 0)
    return [reply._replace(text=reply.text[start : start + 300]) for reply in (marked, plain)]


@pytest.mark.slow
def test_marked_values_reach_nobody_else_on_any_route(outsiders, settings, tmp_path):
    with rolled_back():
        numbers = [*publish_marked(), Publication.objects.filter(owners=["sc:RIVAL"]).first().sequence]
        add_bid(numbers[0], DAY, OWNER, NAME, NUMBER)
        add_trade_and_instruction(numbers[0], DAY, OWNER, NAME, NUMBER)
        insider = browser(holder_of("olive", OWNER, operator=True))
        with rolled_back():  # an operator's reads would show on the rival's audit trail
            shows_marks = explore(insider, numbers)
        with_marks = crawl(outsiders, shows_marks)
    settings.CACHE_DIR = tmp_path / "unmarked"
    without = crawl(outsiders, shows_marks)

    proven = {resolve(urlsplit(url).path).url_name for url, is_shown in shows_marks.items() if is_shown}
    assert proven >= {"api-rows", "api-publications", "api-publication-diff", "api-working", "cmri-results-zip"}
    assert proven >= {"report", "report-names", "publication", "participant", "trail"}
    assert proven >= {"api-file", "api-changes", "api-earnings", "resource-day"}
    assert f"/api/v1/files/?report={AWARDS.slug}" in shows_marks
    assert proven >= ROUTES
    assert [asked for asked, reply in with_marks.items() if is_marked(reply, asked[1])] == []
    differences = [
        f"{asked}: {difference(reply, without[asked])}"
        for asked, reply in with_marks.items()
        if reply != without[asked] and not asked[1].startswith(NEVER_ALIKE)
    ]
    assert not differences, f"{len(differences)} replies differ:\n" + "\n".join(differences[:20])


QUESTIONS = [
    "date=latest&columns=trade_date,resource,mw&tz=market",
    "sort=-mw&limit=1",
    "sort=resource",
    "mw__gt=70000",
    "hour_ending=1,2&resample=all&aggregate=max&coverage=true",
    "start=2026-07-01&end=latest&resample=day&aggregate=sum&sort=-mw&limit=2",
    "versions=all&date=latest",
    "versions=all&known_at=2026-07-19T12:00Z&start=2026-07-01&sort=-known_since,-mw",
    "known_at=2026-07-18T00:00Z&date=latest",
    "known_at=D+1+10:00&start=2026-07-01",
]


def test_no_question_tells_of_marked_values(outsiders):
    rows = f"/api/v1/cmri/{AWARDS.slug}"
    urls = [f"{rows}.{extension}?{asked}" for asked in QUESTIONS for extension in ("json", "xlsx")]
    urls += [f"/cmri/{AWARDS.slug}/?{asked.removesuffix('&coverage=true')}" for asked in QUESTIONS]
    urls += [f"/api/v1/changes/{AWARDS.slug}.csv?after=0&{asked}" for asked in ("mw__gt=70000", "date=latest")]
    with rolled_back():
        # Its date is later than the rival's, and its value is higher.
        for number, issued in ((NUMBER + 0.001, "2026-07-16T00:00Z"), (NUMBER, "2026-07-17T00:00Z")):
            marked = rows_of(AWARDS, OWNER, DAY + timedelta(days=2), NAME, number)
            hand_in([marked], "zqx", reason="ZQX corrected", known_since=instant(issued))
        insider = browser(holder_of("olive", OWNER, operator=True))
        with rolled_back():
            assert [url for url in urls if not is_marked(fetch(insider, url), url)] == []
        with_marks = crawl(outsiders, urls)
    assert {reply.status for (who, _), reply in with_marks.items() if who == "rival"} == {200}
    assert with_marks == crawl(outsiders, urls)


def test_no_earnings_tell_of_marked_values(outsiders):
    urls = [
        f"{path}?date={DAY}{whose}" for path in ("/api/v1/earnings/", "/my/resource/") for whose in ("", f"&sc={OWNER}")
    ]
    urls.append(f"/my/resource/?date={DAY}&resource={NAME}")
    with rolled_back():
        publish(AWARDS.slug, awards(sc=OWNER, resource=NAME, mw=NUMBER))
        add_bid(7, DAY, OWNER, NAME, NUMBER)
        insider = browser(holder_of("olive", OWNER, operator=True))
        with rolled_back():
            assert [url for url in urls if not is_marked(fetch(insider, url), url)] == []
        with_marks = crawl(outsiders, urls)
    assert with_marks == crawl(outsiders, urls)


@pytest.mark.slow
def test_no_owner_or_resource_is_named_in_what_is_derived_for_others(outsiders, clock):
    """Public totals are made from private numbers and listed by node, so only these names are searched for."""
    inputs = [report for report in SECRET if any(report in each.inputs for each in derive.DERIVATIONS.values())]
    hand_in(
        [rows_of(report, OWNER, name=NAME, only="resource") for report in inputs if report.audiences[0].column], "zqx"
    )
    derive.catch_up()
    clock.advance(timedelta(days=200))  # past the embargo on public bids
    release_due()
    derived = set(Publication.objects.filter(origin="derived").values_list("report", flat=True))
    public = [f"/api/v1/oasis/{slug}.csv" for slug in derived if REPORTS[slug].is_public]
    replies = {url: fetch(outsiders["anonymous"], url) for url in [*public, "/api/v1/publications/"]}
    assert public
    assert [url for url, reply in replies.items() if reply.status != 200 or OWNER in reply.text] == []
    # OASIS lists every generator's resource ID, though not its coordinator.
    assert {url for url, reply in replies.items() if NAME in reply.text} <= {"/api/v1/oasis/market-resources.csv"}
