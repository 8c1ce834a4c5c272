"""A zip archive written as a stream."""

import struct
from collections.abc import Iterable, Iterator
from datetime import datetime

from isal import isal_zlib

LARGEST_32 = 0xFFFFFFFF
HAS_DESCRIPTOR, UTF8_NAME, DEFLATED = 0x08, 0x800, 8


def write_zip(members: Iterable[tuple[str, Iterable[bytes]]], modified: datetime) -> Iterator[bytes]:
    """Deflated members with data descriptors; Zip64 only where a size needs it.

    `zipfile` cannot be given ISA-L's deflate, which is several times as fast. If a member fails, no directory
    is written, so the archive cannot be mistaken for a whole one.
    """
    time = modified.hour << 11 | modified.minute << 5 | modified.second // 2
    date = max(modified.year - 1980, 0) << 9 | modified.month << 5 | modified.day
    directory, offset = [], 0
    for name, chunks in members:
        encoded = name.encode()
        how = struct.pack("<HHHH", HAS_DESCRIPTOR | (0 if name.isascii() else UTF8_NAME), DEFLATED, time, date)
        header = struct.pack("<4sH8sIIIHH", b"PK\x03\x04", 20, how, 0, 0, 0, len(encoded), 0) + encoded
        yield header
        deflate = isal_zlib.compressobj(1, isal_zlib.DEFLATED, -15)
        crc = size = packed = 0
        for chunk in chunks:
            crc, size = isal_zlib.crc32(chunk, crc), size + len(chunk)
            if piece := deflate.compress(chunk):
                packed += len(piece)
                yield piece
        piece = deflate.flush()
        packed += len(piece)
        descriptor = struct.pack(
            "<4sIQQ" if max(size, packed) >= LARGEST_32 else "<4sIII", b"PK\x07\x08", crc, packed, size
        )
        yield piece + descriptor
        directory.append(_entry(encoded, how, crc, packed, size, offset))
        offset += len(header) + packed + len(descriptor)
    yield b"".join(directory) + _end(len(directory), sum(map(len, directory)), offset)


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
