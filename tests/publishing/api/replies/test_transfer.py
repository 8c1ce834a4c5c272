"""Compression, HEAD, ranges and damaged copies."""

import gzip

import pytest
from django.test import Client

from publishing.api.replies import files, streaming
from publishing.render import cells
from tests.support import DAY, awards, body, prices, publish

URL = f"/api/v1/oasis/lmp-dam.csv?date={DAY}"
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


def test_head_writes_no_rows_and_spoils_no_later_get(public, published, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cells, "csv_lines", lambda frame: 1 / 0)
        head = public.head(URL)
        assert (head.status_code, body(head), "Content-Length" in head) == (200, b"", False)
    made = public.get(URL)
    text = body(made)
    assert (text.count(b"\n"), made["Content-Disposition"]) == (73, head["Content-Disposition"])
    assert public.head(URL)["Content-Length"] == str(len(text))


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
