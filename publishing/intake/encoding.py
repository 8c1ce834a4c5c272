"""Text of any usual encoding, as blocks of UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import IO

from django.core.exceptions import ImproperlyConfigured

from publishing.intake import limits
from publishing.support.conf import Setting
from publishing.support.faults import Fault, Refused

CODE_PAGE = Setting("GRIDPOST_CODE_PAGE", "cp1252", "The Windows code page of text files that are not Unicode.")

PIECE_BYTES = 256 << 10
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Bytes that are not UTF-8, as `surrogateescape` keeps them. Western text has them one or two at a time.
STRAY = re.compile("[\udc80-\udcff]+")
NOT_WESTERN = re.compile("[\udc81\udc83\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff][^\x00-\x7f]{2}")


def wide(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that a file's first bytes call for."""
    if marked := next((codec for mark, codec in MARKS.items() if head.startswith(mark)), None):
        return marked
    if re.match(rb"(?:[^\x00]\x00){4}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\x00[^\x00]){4}", head) else None


def chunks(stream: IO[bytes], file: str, size: int) -> Iterator[bytes]:
    """Wide encodings become UTF-8, and a byte-order mark is dropped. Other bytes pass as they are."""
    chunk = stream.read(max(size, 8))
    if not (codec := wide(chunk)):
        yield chunk.removeprefix(codecs.BOM_UTF8)
        yield from iter(lambda: stream.read(size), b"")
        return
    decoder = codecs.getincrementaldecoder(codec)()
    try:
        yield decoder.decode(chunk).removeprefix("\ufeff").encode()
        while chunk := stream.read(size):
            yield decoder.decode(chunk).encode()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        raise Refused(Fault(f"it starts as {codec.upper()}, but is damaged or cut off", file)) from None


def utf8(block: bytes, file: str, line: int, warn: Callable[[Fault], None]) -> bytes:
    """Whole lines as valid UTF-8. `line` is the number of the first."""
    if block.isascii() or not (stray := STRAY.search(text := block.decode("utf-8", "surrogateescape"))):
        return block
    page, place = CODE_PAGE.get(), line + text.count("\n", 0, stray.start())
    try:
        if page != CODE_PAGE.default:
            text = block.decode(page)
        elif foreign := NOT_WESTERN.search(text):
            place = line + text.count("\n", 0, foreign.start())
            raise UnicodeError
        else:
            text = STRAY.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(page), text)
    except UnicodeError:
        advice = f"save it as UTF-8, or set {CODE_PAGE.name}"
        raise Refused(Fault(f"the text's encoding is neither UTF-8 nor {page}; {advice}", file, place)) from None
    except LookupError:
        raise ImproperlyConfigured(f"{CODE_PAGE.name}={page!r} is not an encoding.") from None
    warn(Fault(f"the file is not UTF-8, and was read as {page}", file))
    return text.encode()


def line_blocks(stream: IO[bytes], file: str) -> Iterator[tuple[bytes, bool]]:
    """Blocks of whole lines, each with whether a line that is too long comes next. Only the last may lack its end."""
    pieces: list[bytes] = []
    size = 0
    for piece, is_overlong_next in _line_pieces(stream, file):
        if pieces and not (piece.endswith((b"\n", b"\r")) or is_overlong_next):
            yield b"".join(pieces), False
            pieces, size = [], 0
        pieces.append(piece)
        size += len(piece)
        if size >= limits.BLOCK_BYTES or is_overlong_next:
            yield b"".join(pieces), is_overlong_next
            pieces, size = [], 0
    if pieces:
        yield b"".join(pieces), False


def _line_pieces(stream: IO[bytes], file: str) -> Iterator[tuple[bytes, bool]]:
    """The same, but small. Each copy of a whole block would need fresh memory, which costs more than parsing it."""
    rest, longest = b"", limits.LINE_BYTES.get()
    for chunk in chunks(stream, file, min(PIECE_BYTES, limits.BLOCK_BYTES)):
        data, end = rest + chunk, 0
        # A final CR may be half of a CRLF, so it waits for the next chunk.
        stop = len(data) - data.endswith(b"\r")
        while end < stop:
            reach = min(end + longest + 1, stop)
            found = data.rfind(b"\n", end, reach)
            found = max(found, data.rfind(b"\r", max(found, end), reach))
            if found < 0:
                break
            end = found + 1 + (data[found : found + 2] == b"\r\n")
        rest = data[end:]
        if end or stop - end > longest:
            yield data[:end], stop - end > longest
    if rest:
        yield rest, False
