"""Replies of any size, in bounded memory and without starving small ones."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse

from publishing.api.params import BadParameter
from publishing.api.problems import problem
from publishing.gate import Reading
from publishing.support.conf import Setting

DOWNLOAD_VALUES = Setting("GRIDPOST_DOWNLOAD_VALUES", 200_000_000, "The most values in one download.")
LARGE_DOWNLOADS = Setting(
    "GRIDPOST_LARGE_DOWNLOADS", 12, "Large downloads under way in one web process before the next gets 503."
)
SUBTOTALS_ALLOWANCE = 5
"""How many times as many values may be added up in the store's blocks. They still take less time than a download."""
SMALL_BYTES = 256 << 10
SMALL_ROWS = 50_000

_turn = threading.RLock()
# glibc keeps the holes that a large download leaves, about 100 MB, until it is asked for them.
_trim_heap = getattr(ctypes.CDLL(None), "malloc_trim", lambda _: 0)
_under_way: set[object] = set()


class DownloadTooLarge(BadParameter):
    code = "download_too_large"


def refuse_if_too_large(readings: Sequence[Reading], *, as_subtotals: bool = False) -> None:
    values = sum(reading.most_rows * max(len(reading.report.measures), 1) for reading in readings)
    if values > DOWNLOAD_VALUES.get() * (SUBTOTALS_ALLOWANCE if as_subtotals else 1):
        limit = f"{DOWNLOAD_VALUES.name} is {DOWNLOAD_VALUES.get():,}"
        if as_subtotals:
            limit += f" (this kind of question may read {SUBTOTALS_ALLOWANCE} times that)"
        raise DownloadTooLarge("end", f"That is about {values:,} values, and {limit}. Ask for fewer dates or keys.")


def streamed(chunks: Iterable[bytes], content_type: str) -> HttpResponseBase:
    """The start is made before any header is sent, so an early failure is an error status.

    A later one drops the connection before the last chunk, which clients report as a broken download.
    """
    rest, start, size = iter(chunks), [], 0
    for chunk in rest:
        start.append(chunk)
        size += len(chunk)
        if size > SMALL_BYTES:
            return StreamingHttpResponse(_Closing(chain(start, rest), rest), content_type=content_type)
    return HttpResponse(b"".join(start), content_type=content_type)


class _Closing:
    """Chunks whose source is closed with the response, even if none was asked for."""

    def __init__(self, chunks: Iterator[bytes], source: object) -> None:
        self.chunks, self.close = chunks, getattr(source, "close", lambda: None)

    def __iter__(self) -> Iterator[bytes]:
        return filter(None, self.chunks)


def in_turn(readings: Sequence[Reading], build: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """Large replies are made a chunk at a time, one at a time, which leaves threads and cores for small ones."""
    if sum(reading.most_rows for reading in readings) <= SMALL_ROWS:
        return build()
    if len(_under_way) >= LARGE_DOWNLOADS.get():
        message = f"{LARGE_DOWNLOADS.name} downloads are already under way. Try again shortly."
        refusal = problem(503, message, code="too_many_downloads")
        refusal["Retry-After"] = "5"
        return refusal
    turns, response = _Turns(), None
    try:
        with _turn:
            response = build()
    finally:
        if isinstance(response, StreamingHttpResponse):
            turns.chunks = iter(response)
            response.streaming_content = turns
        else:
            turns.close()
    return response


class _Turns:
    def __init__(self) -> None:
        self.chunks: Iterator[bytes] = iter(())
        _under_way.add(self)

    def __iter__(self) -> Iterator[bytes]:
        while True:
            # Not held while the chunk is sent, so a slow client holds up nobody.
            with _turn:
                chunk = next(self.chunks, None)
            if chunk is None:
                return
            yield chunk

    def close(self) -> None:
        _under_way.discard(self)
        _trim_heap(0)
