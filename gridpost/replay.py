"""Load real OASIS downloads, ask for each again, and compare the reply with the file."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from django.db import transaction
from django.test import Client, override_settings
from lxml import etree

from oasis.wire.parameters import Parameters
from publishing import calendar, intake
from publishing.staging import Terms
from publishing.support.faults import Refused

INDEX = "index.tsv"
SUFFIXES = {".csv", ".xml", ".zip"}
# These only place a line on OASIS's screen, and depend on what else was asked for.
SCREEN_COLUMNS = {"GROUP", "POS", "RENEW_POS", "MARKET_RUN_ID_POS"}
OASIS_NAME = re.compile(
    r"(?P<first>\d{8})_(?P<last>\d{8})_(?P<query>[A-Z0-9_]+)_(?P<market>[A-Z0-9]+)_\d{8}(_\d\d){3}_v(?P<version>\d+)\."
)
START = ("INTERVALSTARTTIME_GMT", "INTERVAL_START_GMT")
END = ("INTERVALENDTIME_GMT", "INTERVAL_END_GMT")
FILTERED = {"node": ("NODE", "RESOURCE_NAME"), "market_run_id": ("MARKET_RUN_ID", "MKT_TYPE")}

Line = tuple[tuple[str, str], ...]


class Mismatch(Exception):
    """A file did not come back as it went in."""


@dataclass
class Contents:
    """What a download holds. A layout is a CSV header or an XML root element."""

    layouts: set[str] = field(default_factory=set)
    lines: Counter[Line] = field(default_factory=Counter)
    is_xml: bool = False

    def add_csv(self, member: bytes) -> None:
        reader = csv.reader(io.StringIO(member.decode("utf-8-sig"), newline=""))
        header = next(reader, [])
        self.layouts.add(",".join(header))
        for values in filter(None, reader):
            cells = zip(header, values, strict=True)
            self.lines[tuple(cell for cell in cells if cell[0] not in SCREEN_COLUMNS)] += 1

    def add_xml(self, member: bytes) -> None:
        root = etree.fromstring(member, etree.XMLParser(resolve_entities=False, remove_comments=True))
        self.is_xml = True
        self.layouts.add(root.tag)
        for header in root.iterfind(".//{*}REPORT_HEADER"):
            heading = _elements(header)
            for point in header.itersiblings("{*}REPORT_DATA"):
                self.lines[heading + _elements(point)] += 1
        for header in root.iterfind(".//{*}ATLS_HEADER"):
            # An Atlas item is one record, so all that it holds is one line, and other nesting shows as a difference.
            records = [cell for record in header.itersiblings("{*}ATLS_DATA") for cell in _elements(record)]
            self.lines[(*_elements(header), *records)] += 1


def requests_in(folder: Path) -> dict[Path, str]:
    """Each file, with the request that its folder's index gives for it, or with none."""
    if not (folder / INDEX).exists():
        return {file: "" for file in sorted(folder.rglob("*")) if file.suffix.lower() in SUFFIXES}
    with (folder / INDEX).open(newline="", encoding="utf-8-sig") as index:
        rows = csv.DictReader(index, delimiter="\t")
        if not {"file", "request"} <= set(rows.fieldnames or ()):
            raise ValueError(f"{folder / INDEX} needs the tab-separated columns file and request.")
        return {folder / row["file"]: row["request"] for row in rows if row["request"]}


def replay(file: Path, request: str = "") -> int:
    """The number of lines that came back, or `Mismatch`. What it loads is rolled back."""
    try:
        original = file.read_bytes()
        with transaction.atomic():
            intake.load([intake.Upload(file.name, io.BytesIO(original))], Terms(submitter="replay", reason="replay"))
            sent = contents(original)
            request = request or _request_from_name(file.name, sent)
            reply = _ask(request)
            transaction.set_rollback(True)
    except Refused as refusal:
        raise Mismatch(f"not loaded: {refusal.faults[0]}") from None
    except (OSError, ValueError, etree.XMLSyntaxError) as error:
        raise Mismatch(f"not a download as OASIS sends it: {error}") from None
    compare(sent, contents(reply), request)
    return sent.lines.total()


def contents(download: bytes) -> Contents:
    found = Contents()
    for member in _members(download):
        if member.lstrip().startswith(b"<"):
            found.add_xml(member)
        else:
            found.add_csv(member)
    return found


def compare(sent: Contents, served: Contents, request: str) -> None:
    """The reply may hold further lines, such as a component that the file left out, but only ones asked for."""
    if not sent.lines:
        raise Mismatch("the file has no lines to compare")
    if served.layouts != sent.layouts:
        raise Mismatch(f"the layout is {sorted(served.layouts)}, not {sorted(sent.layouts)}")
    parameters = {name: values[0] for name, values in parse_qs(urlsplit(request).query).items()}
    faults = {
        "missing or changed": [line for line, times in sent.lines.items() if served.lines[line] < times],
        "repeated": [line for line, times in served.lines.items() if times > (sent.lines[line] or 1)],
        "not asked for": [line for line in served.lines if line not in sent.lines and not _asked(line, parameters)],
    }
    for fault, lines in faults.items():
        if lines:
            raise Mismatch(f"lines {fault}: {len(lines):,}, the first being {dict(lines[0])}")


def _ask(request: str) -> bytes:
    # A cached reply would outlive the rollback.
    with override_settings(GRIDPOST_CACHE_BYTES=0, GRIDPOST_ANONYMOUS_REQUESTS=0):
        response = Client(headers={"Host": "localhost"}).get(f"/oasisapi/{request}", secure=True)
        reply = response.getvalue()
    if response.status_code != 200:
        raise Mismatch(f"{request} was answered with status {response.status_code}")
    if "X-OASIS-Error-Code" in response:
        raise Mismatch(f"{request} was answered with error {response['X-OASIS-Error-Code']}")
    return reply


def _request_from_name(name: str, sent: Contents) -> str:
    named = OASIS_NAME.match(name)
    if not named:
        raise Mismatch(f"its name is not the one OASIS gave it, so list it in {INDEX} with its request")
    starts, ends = _instants(sent, START), _instants(sent, END)
    start = min(starts, default=calendar.day_bounds(date.fromisoformat(named["first"]))[0])
    end = max(ends, default=calendar.day_bounds(date.fromisoformat(named["last"]))[1])
    parameters = {
        "queryname": named["query"],
        "version": named["version"],
        "startdatetime": f"{start.astimezone(UTC):%Y%m%dT%H:%M}-0000",
        "enddatetime": f"{end.astimezone(UTC):%Y%m%dT%H:%M}-0000",
        "resultformat": "5" if sent.is_xml else "6",
    }
    if named["market"] != "N":
        parameters["market_run_id"] = named["market"]
    return f"SingleZip?{urlencode(parameters, safe=':')}"


def _asked(line: Line, parameters: dict[str, str]) -> bool:
    for parameter, columns in FILTERED.items():
        value = _value(line, columns)
        if value and parameter in parameters and value not in parameters[parameter].split(","):
            return False
    start = _value(line, START)
    if not start or "enddatetime" not in parameters:
        return True
    given = Parameters(urlencode(parameters))
    return given.instant("startdatetime") <= datetime.fromisoformat(start) < given.instant("enddatetime")


def _instants(found: Contents, columns: tuple[str, ...]) -> list[datetime]:
    values = {_value(line, columns) for line in found.lines}
    return [datetime.fromisoformat(value) for value in values if value]


def _value(line: Line, columns: tuple[str, ...]) -> str:
    return next((value for name, value in line if name in columns), "")


def _elements(parent: etree._Element) -> Line:
    return tuple((etree.QName(child).localname, child.text or "") for child in parent)


def _members(download: bytes) -> Iterator[bytes]:
    if not download.startswith(b"PK"):
        yield download
        return
    with zipfile.ZipFile(io.BytesIO(download)) as archive:
        yield from map(archive.read, archive.namelist())
