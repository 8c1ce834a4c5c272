import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.seen.append((self.path, dict(self.headers), self.rfile.read(int(self.headers["Content-Length"]))))
        if self.server.status is None:
            return self.drip()
        self.wfile.write(self.server.interim)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Retry-After", self.server.retry_after)
        return self.end_headers()

    def drip(self):
        try:
            while not self.server.done.wait(0.02):
                self.wfile.write(b"H")
        except OSError:
            pass

    def log_message(self, *arguments):
        pass


@pytest.fixture
def receiver(settings):
    settings.GRIDPOST_WEBHOOK_NETWORKS = ("127.0.0.1",)
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.seen, server.status, server.done = [], 204, threading.Event()
        server.retry_after = "0"
        server.interim = b""
        server.url = f"http://127.0.0.1:{server.server_port}/in?from=gridpost"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()
