"""A loopback server with the real OASIS's caps, throttle and errors. It shares no code with Gridpost's own."""

import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from tests.publishing.intake.saving import zipped

PACIFIC = ZoneInfo("America/Los_Angeles")
HOUR = timedelta(hours=1)
TIMES = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR"
NAMES = "NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS"
HEADERS = {
    "PRC_LMP": f"{TIMES},OPR_INTERVAL,{NAMES},MW,GROUP",
    "PRC_INTVL_LMP": f"{TIMES},{NAMES},MW,OPR_INTERVAL,GROUP",
}
ITEMS = {"LMP": "LMP_PRC", "MCE": "LMP_ENE_PRC", "MCC": "LMP_CONG_PRC", "MCL": "LMP_LOSS_PRC", "MGHG": "LMP_GHG_PRC"}


def price(node, start):
    return len(node) + start.timestamp() // 300 % 1000 / 8


def error(code):
    body = f"<m:OASISReport xmlns:m='x'><m:ERR_CODE>{code}</m:ERR_CODE>\n<m:ERR_DESC>No</m:ERR_DESC></m:OASISReport>"
    return 200, {}, zipped({"INVALID_REQUEST.xml": body})


class Oasis:
    def __init__(self):
        self.nodes = ["A", "BB"]
        self.versions = {"1", "3", "12"}
        self.most_days, self.most_nodes, self.throttle = 31, 10, 0
        self.oldest = datetime(2000, 1, 1, tzinfo=UTC)
        self.has = lambda node, start: True
        self.lmp = price
        self.mishaps = []
        """What the next requests get instead of an answer: a reply, or a function of the right one."""
        self.asked, self.throttled, self.last = [], 0, float("-inf")

    def reply(self, path):
        if time.monotonic() - self.last < self.throttle:
            self.throttled += 1
            return 429, {}, b"<html><body>Slow down.</body></html>"
        self.last = time.monotonic()
        self.asked.append(given := dict(parse_qsl(urlsplit(path).query)))
        mishap = self.mishaps.pop(0) if self.mishaps else None
        return mishap(path, self.answer(given)) if callable(mishap) else mishap or self.answer(given)

    def answer(self, given):
        query, nodes = given["queryname"], given["node"].split(",") if "node" in given else None
        start, end = (datetime.strptime(given[f"{n}datetime"], "%Y%m%dT%H:%M%z") for n in ("start", "end"))
        rules = {
            1001: query not in HEADERS or bool(nodes) == ("grp_type" in given),
            1020: given["version"] not in self.versions,
            1004: end - start > timedelta(days=self.most_days),
            1014: start < self.oldest,
            1017: len(nodes or []) > self.most_nodes,
        }
        if broken := [code for code, is_broken in rules.items() if is_broken]:
            return error(broken[0])
        step = HOUR if query == "PRC_LMP" else HOUR / 12
        if not nodes and step == HOUR:
            midnight = start.astimezone(PACIFIC).replace(hour=0, minute=0)
            start, end = midnight.astimezone(UTC), (midnight + timedelta(days=1)).astimezone(UTC)
        elif not nodes:
            end = start + HOUR
        starts = [start + step * n for n in range((end - start) // step)]
        points = [(n, at) for n in nodes or self.nodes for at in starts if n in self.nodes and self.has(n, at)]
        if not points or given["market_run_id"] == "RUC":
            return error(1000)
        lines = {kind: "".join(self.line(query, kind, *point, step) for point in points) for kind in ITEMS}
        members = {"": "".join(lines.values())} if nodes else lines
        return (
            200,
            {},
            zipped({f"x_{query}_{kind}_v1.csv": f"{HEADERS[query]}\n{text}" for kind, text in members.items()}),
        )

    def line(self, query, kind, node, start, step):
        local = start.astimezone(PACIFIC)
        cells = dict.fromkeys(HEADERS[query].split(","), node) | {
            "INTERVALSTARTTIME_GMT": f"{start:%FT%T}-00:00",
            "INTERVALENDTIME_GMT": f"{start + step:%FT%T}-00:00",
            "OPR_DT": local.date(),
            "OPR_HR": 25 if local.fold else local.hour + 1,
            "OPR_INTERVAL": 0 if step == HOUR else start.minute // 5 + 1,
            "MARKET_RUN_ID": "DAM" if step == HOUR else "RTM",
            "LMP_TYPE": kind,
            "XML_DATA_ITEM": ITEMS[kind],
            "MW": {"LMP": self.lmp(node, start), "MCE": price(node, start)}.get(kind, 0),
            "GRP_TYPE": "ALL",
            "POS": 1,
            "GROUP": 1,
        }
        return ",".join(map(str, cells.values())) + "\n"


@contextmanager
def serving(reply):
    """The URL of a server that answers each GET with `reply(path)`: a status, headers and a body.

    The header `before` is bytes to send ahead of the status line.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = reply(self.path)
            if status:
                self.wfile.write(headers.pop("before", b""))
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
