import io
import zipfile
from datetime import datetime

import pytest

from publishing.api.replies import streaming
from publishing.render import archive, cells
from tests.support import DAY, body, prices, publish

URL = f"/api/v1/oasis/lmp-dam.csv?date={DAY}"


@pytest.fixture
def everything_is_large(public, monkeypatch):
    publish("lmp-dam", prices(nodes=["A", "B"]))
    monkeypatch.setattr(streaming, "SMALL_BYTES", 10)
    monkeypatch.setattr(streaming, "SMALL_ROWS", 30)


def test_a_download_that_fails_midway_raises_and_is_not_kept(public, everything_is_large, monkeypatch, settings):
    response = public.get(URL)
    monkeypatch.setattr(cells, "csv_lines", lambda frame: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        body(response)
    assert list(settings.CACHE_DIR.iterdir()) == []


def test_large_downloads_leave_room_for_small_ones(public, everything_is_large, settings):
    settings.GRIDPOST_LARGE_DOWNLOADS = 1
    stalled = public.get(URL)
    refused = public.get(URL)
    assert (refused.status_code, refused["Retry-After"]) == (503, "5")
    assert body(public.get(f"{URL}&node=A")).count(b"\n") == 25
    assert body(stalled).count(b"\n") == body(public.get(f"{URL}&market=DAM")).count(b"\n") == 49


@pytest.mark.parametrize("members", [{"a.csv": b"one\n" * 999, "é.xml": b""}, {}])
def test_a_streamed_zip_opens(members):
    chunks = archive.write_zip(((name, [data[:5], data[5:]]) for name, data in members.items()), datetime(2026, 7, 15))
    with zipfile.ZipFile(io.BytesIO(b"".join(chunks))) as opened:
        assert {name: opened.read(name) for name in opened.namelist()} == members
