"""A request's line and headers: what is refused before Django sees it, and the rest in WSGI's form."""

import re
import sys
from io import BytesIO
from typing import Any
from urllib.parse import unquote_to_bytes

from django.http import HttpResponse

from gridpost.web.backlog import OpenFile
from publishing.api.problems import problem

Scope = dict[str, Any]
Environ = dict[str, Any]

MAX_LINE_BYTES = 8190
MAX_HEADERS = 100
REFUSALS = {
    400: "The request is not well-formed HTTP.",
    414: "The URL is too long. POST the parameters to a row route as JSON instead.",
    417: "The only Expect understood is 100-continue.",
    431: "The request has too many headers, or one that is too long.",
    501: "The only Transfer-Encoding understood is chunked.",
}
WHOLE_URL = re.compile(rb"https?://(?P<host>[^/]*)(?P<path>.*)", re.IGNORECASE)


def refusal(status: int, detail: str = "", code: str = "") -> HttpResponse:
    """A problem that ends the connection. It passes no middleware, so it is made complete here."""
    reply = problem(status, detail or REFUSALS[status], code=code)
    reply["Connection"] = "close"
    reply["Access-Control-Allow-Origin"] = "*"
    return reply


def check(scope: Scope, environ: Environ) -> HttpResponse | None:
    if len(scope["raw_path"]) + len(scope["query_string"]) > MAX_LINE_BYTES:
        return refusal(414)
    sizes = [len(name) + len(value) for name, value in scope["headers"]]
    if len(sizes) > MAX_HEADERS or max(sizes, default=0) > MAX_LINE_BYTES:
        return refusal(431)
    if environ.get("HTTP_EXPECT", "100-continue").lower() != "100-continue":
        return refusal(417)
    # A proxy might go by the other of the two, and take the rest of the body for a new request.
    if "HTTP_TRANSFER_ENCODING" in environ and "CONTENT_LENGTH" in environ:
        return refusal(400, "Send Content-Length or Transfer-Encoding, and not both.")
    return None


def environ_of(scope: Scope) -> Environ:
    """It has an empty body."""
    environ = _headers(scope)
    path = scope["raw_path"]
    if url := WHOLE_URL.fullmatch(path):
        environ["HTTP_HOST"] = url["host"].decode()
        path = url["path"] or b"/"
    host, port = scope["server"] or ("localhost", None)
    return environ | {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote_to_bytes(path).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "SERVER_NAME": host,
        "SERVER_PORT": str(port or 80),
        "REMOTE_ADDR": scope["client"][0] if scope["client"] else "",
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": "http",
        "wsgi.input": BytesIO(),
        "wsgi.errors": sys.stderr,
        "wsgi.multithread": True,
        "wsgi.multiprocess": True,
        "wsgi.run_once": False,
        "wsgi.file_wrapper": OpenFile,
    }


def _headers(scope: Scope) -> Environ:
    found: Environ = {}
    for raw_name, raw_value in scope["headers"]:
        # WSGI spells both alike, so a client's X_Client_Verify could pass for the proxy's X-Client-Verify.
        if b"_" in raw_name:
            continue
        name, value = raw_name.decode().upper().replace("-", "_"), raw_value.decode("latin-1")
        if name not in ("CONTENT_LENGTH", "CONTENT_TYPE"):
            name = f"HTTP_{name}"
        separator = "; " if name == "HTTP_COOKIE" else ","
        found[name] = f"{found[name]}{separator}{value}" if name in found else value
    return found
