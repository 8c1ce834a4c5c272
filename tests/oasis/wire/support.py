"""Asking the OASIS routes, and reading what they send."""

import csv
import io
import xml.etree.ElementTree as ET
import zipfile
from datetime import UTC

from publishing import calendar, intake
from publishing.declare.catalogue import REPORTS
from publishing.staging import Terms
from tests.support import DAY, body


def stamp(instant):
    return f"{instant.astimezone(UTC):%Y%m%dT%H:%M}-0000"


class Reply:
    def __init__(self, response):
        assert response.status_code == 200
        self.headers, self.content = response.headers, body(response)
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            self.members = {name: archive.read(name).decode() for name in archive.namelist()}
        self.name = self.headers["Content-Disposition"].removeprefix("inline; filename=").removesuffix(";")
        self.error = int(self.headers.get("X-OASIS-Error-Code", 0))
        self.cause = self.headers.get("X-OASIS-Error-Cause")

    @property
    def text(self):
        assert not self.error, self.cause
        (text,) = self.members.values()
        return text

    @property
    def rows(self):
        """Of every member. In XML, each with its header's elements."""
        assert not self.error, self.cause
        return [row for name, text in self.members.items() for row in (_xml if name.endswith(".xml") else _csv)(text)]

    def column(self, *names):
        return [row[names[0]] if len(names) == 1 else tuple(map(row.get, names)) for row in self.rows]


def _csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def _xml(text):
    def children(element):
        return {child.tag.partition("}")[2]: child.text or "" for child in element}

    items = [item for item in ET.fromstring(text).find(".//{*}RTO") if "DISCLAIMER" not in item.tag and len(item)]
    return [children(header) | children(row) for header, *rows in items for row in rows]


def ask(client, route, day=DAY, **parameters):
    """CSV for one trade date at version 1, unless told otherwise. None leaves a parameter out."""
    start, end = map(stamp, calendar.day_bounds(day))
    sent = {"version": 1, "startdatetime": start, "enddatetime": end, "resultformat": 6} | parameters
    return Reply(client.get(f"/oasisapi/{route}", {name: value for name, value in sent.items() if value is not None}))


def single(client, query, **parameters):
    return ask(client, "SingleZip", queryname=query, **parameters)


def group(client, groupid, **parameters):
    return ask(client, "GroupZip", groupid=groupid, **parameters)


def load(content, name="file", report=None, **terms):
    upload = intake.Upload(name, io.BytesIO(content.encode() if isinstance(content, str) else content))
    return intake.load([upload], Terms(submitter="test", **terms), report and REPORTS[report])
