"""Compression, HEAD, conditions, ranges and damaged copies."""

import gzip

import pytest
from django.test import Client

from publishing.api.replies import files, streaming
from publishing.render import cells
from tests.support import DAY, awards, body, prices, publish, stored

URL = f"/api/v1/oasis/lmp-dam.csv?date={DAY}"
STATIC = "/static/admin/css/base.css"
GZIP = {"Accept-Encoding": "br, gzip"}


@pytest.fixture(params=["small", "large"])
def published(request, public, monkeypatch):
    publish("lmp-dam", prices(nodes="ABC"))
    if request.param == "large":
        monkeypatch.setattr(streaming, "SMALL_BYTES", 10)
        monkeypatch.setattr(files, "SMALL_BYTES", 10)


@pytest.mark.parametrize("order", [(GZIP, {}), ({}, GZIP)])
def test_each_client_gets_the_encoding_it_asked_for(public, published, order):
    bodies = set()
    for headers in order * 3:
        response = public.get(URL, headers=headers)
        assert response.get("Content-Encoding") == ("gzip" if headers else None)
        assert "Accept-Encoding" in response["Vary"]
        bodies.add(gzip.decompress(body(response)) if headers else body(response))
        assert public.get(URL, headers={**headers, "If-None-Match": response["ETag"]}).status_code == 304
    assert [text.count(b"\n") for text in bodies] == [73]


def test_what_is_compressed_and_what_is_not(public, acme):
    publish("lmp-dam", prices())
    publish("da-generation-results", awards())
    browser = Client()
    browser.force_login(acme.user, "django.contrib.auth.backends.ModelBackend")

    def is_compressed(client, url, headers=GZIP):
        response = client.get(url, headers=headers)
        assert (response.status_code, bool(body(response))) == (200, True)
        return "Content-Encoding" in response

    assert is_compressed(acme, "/api/v1/cmri/da-generation-results.csv")
    assert is_compressed(public, "/oasis/lmp-dam/")
    assert is_compressed(browser, URL)
    assert not is_compressed(browser, "/oasis/lmp-dam/")
    assert not is_compressed(browser, "/api/v1/cmri/da-generation-results.json")
    assert not is_compressed(public, "/accounts/login/")
    assert not is_compressed(public, "/api/v1/oasis/lmp-dam.parquet")
    assert not is_compressed(public, URL, {"Accept-Encoding": "gzip;q=0, *"})


def described(response):
    return {**response.headers, "status": response.status_code, "X-Request-ID": None}


@pytest.mark.parametrize("headers", [{}, GZIP], ids=["plain", "gzip"])
def test_head_has_the_headers_of_get_whether_or_not_the_file_is_kept(public, published, headers):
    few_rows = f"{URL}&node=NONE&market=DAM"
    for url in (URL, few_rows, URL.replace("csv", "json"), URL.replace("csv", "parquet"), f"{URL}&nonsense=1", STATIC):
        for state in ("cold", "kept"):
            heads = [public.head(url, headers=headers) for _ in range(2)]
            assert [body(head) for head in heads] == [b"", b""]
            made = public.get(url, headers=headers)
            assert body(made)
            assert described(heads[0]) == described(heads[1]) == described(made), (url, state)


def test_head_of_a_large_download_makes_only_its_start(public, monkeypatch, settings):
    monkeypatch.setattr(streaming, "SMALL_BYTES", 10)
    monkeypatch.setattr(cells, "csv_lines", lambda frame: 1 / 0)
    publish("lmp-dam", prices())
    head = public.head(URL)
    assert (head.status_code, body(head), "Content-Length" in head) == (200, b"", False)


def test_a_tag_that_head_promised_goes_to_one_copy_only(public, published, settings):
    url = URL.replace("csv", "parquet")
    promised = public.head(url)["ETag"]
    first, second = public.get(url), public.get(url)  # Neither is kept until it has been read.
    assert first["ETag"] == promised
    assert (second["ETag"] != promised) == first.streaming
    assert body(first) == body(second)


@pytest.mark.parametrize("url", [URL, STATIC])
def test_a_gzip_tag_does_not_validate_the_plain_reply(public, published, url):
    packed = public.get(url, headers=GZIP)
    body(packed)
    held = {"If-None-Match": packed["ETag"]}
    assert public.get(url, headers=held | GZIP).status_code == 304
    plain = public.get(url, headers=held)
    assert (plain.status_code, body(plain)) == (200, body(public.get(url)))


@pytest.mark.parametrize("url", [URL, URL.replace("csv", "json"), STATIC, "/api/v1/publications/"])
def test_a_304_has_the_validators_and_describes_no_content(public, published, url):
    made = public.get(url)
    body(made)
    tag = made.get("ETag")
    for held in ["*", *([tag, f'"other", W/{tag}'] if tag else [])]:
        same = public.get(url, headers={"If-None-Match": held})
        assert (same.status_code, body(same), same.get("Cache-Control")) == (304, b"", made.get("Cache-Control"))
        assert same.get("ETag", "").removeprefix("W/") == (tag or "")
        assert not {"Content-Length", "Content-Type"} & set(same.headers)


def test_a_condition_hides_no_error(public):
    for condition in ({"If-None-Match": "*"}, {"If-Match": '"old"'}):
        assert public.get(f"{URL}&nonsense=1", headers=condition).status_code == 400
        assert public.get("/api/v1/cmri/da-generation-results.csv", headers=condition).status_code == 401


@pytest.mark.parametrize("url", [URL, URL.replace("csv", "parquet")])
def test_if_match_refuses_a_stale_resume(public, published, url):
    made = public.get(url)
    text, resume = body(made), {"Range": "bytes=100-", "If-Match": made["ETag"]}
    assert body(public.get(url, headers=resume)) == text[100:]
    assert public.get(url, headers=resume | {"If-Match": f"W/{made['ETag']}"}).status_code == 412
    publish("lmp-dam", prices(nodes="A", energy=40.0), reason="A bad meter")
    assert public.get(url, headers=resume).json()["code"] == "precondition_failed"
    current = public.get(url)
    body(current)
    for more in ({}, {"Range": "bytes=99999999-"}, {"If-None-Match": current["ETag"]}):
        assert public.get(url, headers=resume | more).status_code == 412
    assert public.get(url, headers=resume | {"If-Match": "*"}).status_code == 206


def test_conditions_hold_where_there_is_no_tag(acme, operator):
    publish("da-generation-results", awards())
    stale = {"If-Match": '"old"'}
    refusal = acme.get("/api/v1/cmri/da-generation-results.csv", headers=stale)
    assert (refusal.status_code, refusal["Cache-Control"]) == (412, "no-store")
    rows = "interval_start,market,node,lmp\n2026-07-15T07:00:00Z,DAM,A,1\n"
    write = operator.post("/api/v1/publications/?report=lmp-dam", rows, content_type="text/csv", headers=stale)
    assert (write.status_code, stored("lmp-dam").is_empty()) == (412, True)


def test_a_static_file_is_not_resumed_across_a_change(public):
    whole, resume = body(public.get(STATIC)), {"Range": "bytes=100-"}
    assert body(public.get(STATIC, headers=resume | {"If-Range": '"old"'})) == whole
    for stale in ({"If-Match": '"old"'}, {"If-Unmodified-Since": "Mon, 01 Jan 1990 00:00:00 GMT"}):
        assert public.get(STATIC, headers=resume | stale).status_code == 412


def test_a_range_is_never_of_compressed_bytes(public, published):
    packed = public.get(URL, headers=GZIP)
    text = gzip.decompress(body(packed))
    assert "Accept-Ranges" not in public.get(URL, headers=GZIP)
    for start in (10, len(text) - 10):
        resumed = public.get(URL, headers=GZIP | {"Range": f"bytes={start}-", "If-Range": packed["ETag"]})
        assert (resumed.status_code, body(resumed)) == (200, text)


@pytest.mark.parametrize("first", [{}, GZIP])
def test_a_kept_file_serves_ranges(public, published, first):
    text = body(public.get(URL, headers=first))
    text = gzip.decompress(text) if first else text
    for asked, part in {"5-9": text[5:10], "5-": text[5:], "-7": text[-7:], "5-999999": text[5:]}.items():
        response = public.get(URL, headers={"Range": f"bytes={asked}", **first})
        assert (response.status_code, body(response), int(response["Content-Length"])) == (206, part, len(part))
    assert response["Content-Range"] == f"bytes 5-{len(text) - 1}/{len(text)}"
    for ignored in ("9-5", "1-2,4-5", "-", "x"):
        assert body(public.get(URL, headers={"Range": f"bytes={ignored}"})) == text
    past = public.get(URL, headers={"Range": f"bytes={len(text)}-"})
    assert (past.json()["code"], past["Content-Range"]) == ("range_not_satisfiable", f"bytes */{len(text)}")


def test_a_download_is_not_resumed_across_a_correction(public, published):
    made = public.get(URL)
    text, resume = body(made), {"Range": "bytes=100-", "If-Range": made["ETag"]}
    assert body(public.get(URL, headers=resume)) == text[100:]
    publish("lmp-dam", prices(nodes="A", energy=40.0), reason="A bad meter")
    corrected = body(public.get(URL))
    assert body(public.get(URL, headers=resume)) == corrected != text


@pytest.mark.parametrize("length", [0, 3, 40, -1])
def test_a_copy_cut_short_is_made_again(public, published, settings, length):
    text = body(public.get(URL))
    [file] = settings.CACHE_DIR.iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[:length])
    assert body(public.get(URL)) == text
    assert file.read_bytes() == whole


def test_a_small_copy_whose_end_never_reached_the_disk_is_made_again(public, settings):
    publish("lmp-dam", prices())
    text = body(public.get(URL))
    [file] = settings.CACHE_DIR.iterdir()
    file.write_bytes(file.read_bytes()[:-100] + bytes(100))
    assert body(public.get(URL)) == text
