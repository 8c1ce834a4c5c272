"""A real `gridpost serve` on loopback, in a home of its own."""

import atexit
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# The kernel takes the ports of outgoing connections, and of servers that ask for any, from above these.
PORTS = range(20_000, 32_000)
_claims = ExitStack()
atexit.register(_claims.close)


def free_port():
    """A port that stays this process's own, however long its server takes to listen.

    Test processes run side by side, so each claims a port by holding the UDP port of the same number.
    """
    while True:
        port = random.SystemRandom().choice(PORTS)
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
        else:
            _claims.enter_context(claim)
            return port


def wait_until(condition, seconds=90, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


class Installation:
    def __init__(self, home, program=(sys.executable, "-m", "gridpost"), cwd=ROOT, **environment):
        self.home, self.program, self.cwd = Path(home), list(program), cwd
        inherited = {k: v for k, v in os.environ.items() if k not in ("DJANGO_SETTINGS_MODULE", "PYTHONPATH")}
        self.environment = {**inherited, "GRIDPOST_HOME": str(home), **environment}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = self.home.with_name(self.home.name + ".log")
        self.process = None

    def run(self, *arguments, check=True):
        command = [*self.program, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.environment, cwd=self.cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert not (check and done.returncode), done.stderr
        return done

    def start(self, command="serve", *arguments, wait=True):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.program, command, "--port", str(self.port), *arguments],
                env=self.environment,
                cwd=self.cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        wait_until(lambda: not wait or self.process.poll() is not None or self.is_up(), 400, "the server")
        assert self.process.poll() is None, self.log.read_text()

    def is_up(self):
        with suppress(OSError):
            return self.get("/healthz").status == 200
        return False

    def get(self, path, token=None, data=None, headers=()):
        """The response, whatever its status. With `data` it is a POST."""
        sent = {**dict(headers), **({"Authorization": f"Bearer {token}"} if token else {})}
        try:
            return DIRECT.open(urllib.request.Request(self.url + path, data, sent), timeout=120)
        except urllib.error.HTTPError as error:
            return error

    def processes(self):
        """Everything still running for this home."""
        found = []
        for process in set(psutil.process_iter()) - {psutil.Process()}:
            with suppress(psutil.Error):
                if process.environ().get("GRIDPOST_HOME") == str(self.home) or process.cwd().startswith(
                    f"{self.home}/"
                ):
                    found.append(process)
        return found

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
            self.process.wait(60)


@contextmanager
def installation(**options):
    """An empty installation. Whatever it started is gone afterwards."""
    with tempfile.TemporaryDirectory(prefix="gridpost-live-") as folder:
        made = Installation(Path(folder, "home"), **options)
        try:
            yield made
        finally:
            try:
                made.stop()
            finally:
                for process in made.processes():
                    with suppress(psutil.Error):
                        process.kill()


class Redis:
    """A broker of the test's own, which it may kill."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
