"""Getting a column map by its name, from a file or from an upload."""

import os
from pathlib import Path

from publishing.declare import Report
from publishing.intake import encoding, limits, sources
from publishing.intake.maps import library
from publishing.intake.maps.column_map import ColumnMap
from publishing.intake.maps.parsing import parse_map
from publishing.support.faults import Refused


def named_map(name: str, report: Report | None = None) -> ColumnMap:
    """One of the market's own maps, or one that ships. Raises `Refused`."""
    found = library.named_maps().get(name)
    if not found:
        raise Refused(sources.printable(library.no_such_map(name)))
    return parse_map(found.text, name, report)


def map_from_argument(argument: str, report: Report | None = None) -> ColumnMap:
    """What a command's `--map` gives: a file if there is one at that path, and otherwise a map's name."""
    path = Path(argument)
    is_name = library.NAME.fullmatch(argument) and not argument.endswith(".toml")
    if is_name and not os.path.isfile(path):  # noqa: PTH113
        return named_map(argument, report)
    try:
        with path.open("rb") as file:
            return read_map(sources.Upload(argument, file), report)
    except OSError as error:
        raise Refused(f"{argument}: {error.strerror}") from None


def read_map(upload: sources.Upload, report: Report | None = None) -> ColumnMap:
    """Raises `Refused`. `report` is what the user said the files are, if anything."""
    name = sources.printable(upload.name)
    data = b""
    for chunk in encoding.chunks(upload.stream, name, 1 << 16):
        data += chunk
        if len(data) > limits.LINE_BYTES.get():
            raise limits.over(limits.LINE_BYTES, "the map is too long", name)
    text = encoding.utf8(data, name, 1, lambda _: None).decode()
    return parse_map(text, name, report)
