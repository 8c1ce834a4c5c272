"""A reply on its way from the thread that makes it to the event loop that sends it.

What the client is not ready for waits on disk, so a slow client costs neither a thread nor much memory.
"""

import asyncio
import os
import tempfile
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import IO, Any

BLOCK_BYTES = 256 << 10
# The loop is woken for this much. A smaller reply is handed over in one step, when it is done.
WAKE_BYTES = 32 << 10
MAX_MEMORY_BYTES = 1 << 20
MAX_BACKLOG_BYTES = 64 << 20
# How long a write waits for the client before the rest is put on disk.
PROMPT_SECONDS = 0.1


class Abandoned(Exception):
    """Nobody is left to send the reply to."""


class OpenFile:
    """WSGI's `file_wrapper`: a reply that is a file already."""

    def __init__(self, file: IO[bytes], block_size: int = BLOCK_BYTES) -> None:
        self.file = file
        self.close = file.close

    def __iter__(self) -> Iterator[bytes]:
        return iter(lambda: self.file.read(BLOCK_BYTES), b"")


@dataclass
class Unsent:
    file: IO[bytes]
    start: int
    end: int


class Backlog:
    """A Django thread calls `fill`, and the event loop calls the rest."""

    def __init__(self) -> None:
        self.status = 0
        self.headers: list[tuple[str, str]] = []
        self._pieces: deque[bytes | Unsent] = deque()
        self._in_memory = 0
        self._on_disk = 0
        self._spill: IO[bytes] | None = None
        self._files = ExitStack()
        self._is_abandoned = False
        self._taken = threading.Condition()
        self._added = asyncio.Event()
        self._loop = asyncio.get_running_loop()

    def fill(self, wsgi: Any, environ: dict[str, Any]) -> None:
        chunks = wsgi(environ, self._start)
        with closing(chunks), suppress(Abandoned):
            if environ["REQUEST_METHOD"] == "HEAD":
                return
            if isinstance(chunks, OpenFile) and self._add_file(chunks.file):
                return
            for chunk in chunks:
                self._write(chunk)

    def follow(self, filling: asyncio.Future[None]) -> None:
        """Name the work that is running `fill`."""
        self.filling = filling
        filling.add_done_callback(lambda _: self._added.set())

    async def wait_for_start(self) -> None:
        await self._added.wait()
        if self.filling.done() and not self._pieces:
            self.filling.result()

    async def blocks(self) -> AsyncIterator[bytes]:
        """The body. If Django fails partway, this raises its error."""
        while self._pieces or not self.filling.done():
            if not self._pieces:
                await self._added.wait()
                self._added.clear()
                continue
            piece = self._pieces.popleft()
            if isinstance(piece, bytes):
                self._release(in_memory=len(piece))
                yield piece
                continue
            for start in range(piece.start, piece.end, BLOCK_BYTES):
                size = min(BLOCK_BYTES, piece.end - start)
                block = await _read(piece.file, start, size)
                if len(block) < size:
                    raise OSError("A file ended before its stated length.")
                self._release(on_disk=size)
                yield block
        self.filling.result()

    async def close(self) -> None:
        """Stop the thread at its next write, and wait for it."""
        with self._taken:
            self._is_abandoned = True
            self._taken.notify()
        with self._files:
            if not self.filling.done():
                await asyncio.wait([self.filling])

    def _release(self, *, in_memory: int = 0, on_disk: int = 0) -> None:
        with self._taken:
            self._in_memory -= in_memory
            self._on_disk -= on_disk
            self._taken.notify()

    def _start(self, status: str, headers: list[tuple[str, str]]) -> None:
        self.status = int(status[:3])
        self.headers = headers

    def _add_file(self, file: IO[bytes]) -> bool:
        """Return False if the file can only be read in the ordinary way."""
        try:
            length = int(dict(self.headers)["Content-Length"])
            start = os.lseek(file.fileno(), 0, os.SEEK_CUR)
        except (KeyError, AttributeError, OSError):
            return False
        # Django closes its own descriptor when the thread is done.
        copy = self._files.enter_context(os.fdopen(os.dup(file.fileno()), "rb", buffering=0))
        self._add(Unsent(copy, start, start + length))
        return True

    def _write(self, chunk: bytes) -> None:
        deadline = time.monotonic() + PROMPT_SECONDS
        for start in range(0, len(chunk), BLOCK_BYTES):
            block = chunk[start : start + BLOCK_BYTES]
            patience = 0 if self._on_disk else deadline - time.monotonic()
            if self._wait_for_memory(patience):
                self._add(block)
                continue
            try:
                self._add(self._spilt(block))
            except OSError:
                # With the disk full, the thread can only go at the client's pace.
                self._wait_for_memory(None)
                self._add(block)

    def _wait_for_memory(self, seconds: float | None) -> bool:
        with self._taken:
            return self._taken.wait_for(lambda: self._is_abandoned or self._in_memory < MAX_MEMORY_BYTES, seconds)

    def _spilt(self, block: bytes) -> Unsent:
        if self._spill is None:
            self._spill = self._files.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        if self._spill.tell() >= MAX_BACKLOG_BYTES:
            with self._taken:
                self._taken.wait_for(lambda: self._is_abandoned or not self._on_disk)
            self._spill.seek(0)
        start = self._spill.tell()
        if self._spill.write(block) < len(block):
            raise OSError("The disk is full.")
        return Unsent(self._spill, start, start + len(block))

    def _add(self, piece: bytes | Unsent) -> None:
        with self._taken:
            if self._is_abandoned:
                raise Abandoned
            if isinstance(piece, bytes):
                self._in_memory += len(piece)
            else:
                self._on_disk += piece.end - piece.start
            self._pieces.append(piece)
            is_worth_waking = self._in_memory + self._on_disk >= WAKE_BYTES
        if is_worth_waking:
            self._loop.call_soon_threadsafe(self._added.set)


async def _read(file: IO[bytes], start: int, size: int) -> bytes:
    """What the kernel has in memory is read at once. Waiting for the disk is left to another thread."""
    # A quick client never makes the loop wait, and the other connections need their turn.
    await asyncio.sleep(0)
    block = bytearray(size)
    with suppress(OSError, AttributeError):  # Not every system has the flag.
        if os.preadv(file.fileno(), [block], start, os.RWF_NOWAIT) == size:
            return bytes(block)
    return await asyncio.to_thread(os.pread, file.fileno(), size, start)
