"""A zip archive written as a stream."""

import struct
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime

from isal import isal_zlib

LARGEST_32 = 0xFFFFFFFF
HAS_DESCRIPTOR, UTF8_NAME, DEFLATED = 0x08, 0x800, 8
LAST_BLOCK = b"\x03\x00"


def write_zip(
    members: Iterable[tuple[str, Iterable[bytes]]], modified: datetime, *, without: bytes = b""
) -> Iterator[bytes]:
    """Deflated members with data descriptors; Zip64 only where a size needs it.

    `zipfile` cannot be given ISA-L's deflate, which is several times as fast. If a member fails, no directory
    is written, so the archive cannot be mistaken for a whole one. The compressed data will not hold the bytes
    `without` by chance.
    """
    time = modified.hour << 11 | modified.minute << 5 | modified.second // 2
    date = max(modified.year - 1980, 0) << 9 | modified.month << 5 | modified.day
    directory, offset = [], 0
    for name, chunks in members:
        encoded = name.encode()
        how = struct.pack("<HHHH", HAS_DESCRIPTOR | (0 if name.isascii() else UTF8_NAME), DEFLATED, time, date)
        header = struct.pack("<4sH8sIIIHH", b"PK\x03\x04", 20, how, 0, 0, 0, len(encoded), 0) + encoded
        yield header
        crc = size = packed = 0
        for piece, length, running_crc in _deflated(chunks, without):
            crc, size, packed = running_crc, size + length, packed + len(piece)
            yield piece
        packed += len(LAST_BLOCK)
        descriptor = struct.pack(
            "<4sIQQ" if max(size, packed) >= LARGEST_32 else "<4sIII", b"PK\x07\x08", crc, packed, size
        )
        yield LAST_BLOCK + descriptor
        directory.append(_entry(encoded, how, crc, packed, size, offset))
        offset += len(header) + packed + len(descriptor)
    yield b"".join(directory) + _end(len(directory), sum(map(len, directory)), offset)


def _deflated(chunks: Iterable[bytes], without: bytes) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk deflated on its own, while the next is being made; with its length and the CRC so far."""
    crc = 0

    def deflate(chunk: bytes) -> tuple[bytes, int, int]:
        nonlocal crc
        crc = isal_zlib.crc32(chunk, crc)
        for level in (1, 2, 3, 0):
            compressor = isal_zlib.compressobj(level, isal_zlib.DEFLATED, -15)
            # Each piece ends in the flush marker 00 00 FF FF, so no text can straddle two.
            piece = compressor.compress(chunk) + compressor.flush(isal_zlib.Z_FULL_FLUSH)
            if not without or without not in piece:
                break
        return piece, len(chunk), crc

    with ThreadPoolExecutor(1) as thread:
        under_way: Future[tuple[bytes, int, int]] | None = None
        for chunk in filter(None, chunks):
            finished, under_way = under_way, thread.submit(deflate, chunk)
            if finished:
                yield finished.result()
        if under_way:
            yield under_way.result()


def _entry(name: bytes, how: bytes, crc: int, packed: int, size: int, offset: int) -> bytes:
    large = [number for number in (size, packed, offset) if number >= LARGEST_32]
    extra = struct.pack(f"<HH{len(large)}Q", 1, 8 * len(large), *large) if large else b""
    version = 45 if large else 20
    packed, size, offset = (min(number, LARGEST_32) for number in (packed, size, offset))
    fields = (b"PK\x01\x02", version, version, how, crc, packed, size, len(name), len(extra), 0, 0, 0, 0, offset)
    return struct.pack("<4sHH8sIIIHHHHHII", *fields) + name + extra


def _end(count: int, size: int, offset: int) -> bytes:
    large = b""
    if offset >= LARGEST_32 or count >= 0xFFFF:
        large = struct.pack("<4sQHHIIQQQQ", b"PK\x06\x06", 44, 45, 45, 0, 0, count, count, size, offset)
        large += struct.pack("<4sIQI", b"PK\x06\x07", 0, offset + size, 1)
    count = min(count, 0xFFFF)
    return large + struct.pack("<4sHHHHIIH", b"PK\x05\x06", 0, 0, count, count, size, min(offset, LARGEST_32), 0)
