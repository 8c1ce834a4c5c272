"""Calls unmodified OASIS clients. Run by their own Python: driver.py BASE_URL, with the calls as JSON on stdin."""

import json
import os
import sys
import traceback
from datetime import datetime
from unittest import mock
from urllib.parse import urlsplit

BASE_URL = sys.argv[1]
SERVER = urlsplit(BASE_URL)


def only_the_server(event, arguments):
    address = {"socket.connect": lambda: arguments[1], "socket.getaddrinfo": lambda: arguments}.get(event)
    if address and tuple(address()[:2]) != (SERVER.hostname, SERVER.port):
        raise PermissionError(f"{address()} is not the test's server")


def call_gridstatus(method, options):
    """Its host is written into its code, over https, so each request is turned aside as it is sent."""
    import gridstatus
    from requests.adapters import HTTPAdapter

    send = HTTPAdapter.send

    def redirect(adapter, request, **kwargs):
        assert urlsplit(request.url).hostname == "oasis.caiso.com", request.url
        request.url = BASE_URL + request.path_url
        return send(adapter, request, **{**kwargs, "proxies": {}})

    with mock.patch.object(HTTPAdapter, "send", redirect), mock.patch("time.sleep"):
        return getattr(gridstatus.CAISO(), method)(**options)


def call_pycaiso(method, options):
    """It speaks plain http, so the server is simply named as its proxy."""
    from pycaiso import oasis

    owner, _, name = method.rpartition(".")
    target = oasis.Node(options.pop("node")) if owner == "Node" else getattr(oasis, owner)() if owner else oasis
    options |= {key: datetime.fromisoformat(options[key]) for key in ("start", "end") if key in options}
    with mock.patch.dict(os.environ, {"http_proxy": BASE_URL, "no_proxy": ""}):
        return getattr(target, name)(**options)


def answer(client, method, options):
    try:
        frame = {"gridstatus": call_gridstatus, "pycaiso": call_pycaiso}[client](method, options)
    except Exception as error:
        return {"raised": type(error).__name__, "traceback": traceback.format_exc()}
    return {"rows": json.loads(frame.to_json(orient="records", date_format="iso", date_unit="s"))}


if __name__ == "__main__":
    sys.addaudithook(only_the_server)
    json.dump({name: answer(*call) for name, call in json.load(sys.stdin).items()}, sys.stdout)
