"""Runs child processes, restarts any that dies, and leaves none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

log = logging.getLogger(__name__)
STOP_SECONDS = 8
PR_SET_PDEATHSIG = 1
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def _end_with_parent() -> None:
    if _libc:
        _libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def _environment() -> dict[str, str]:
    """A child imports from where this process does.

    Gunicorn and Celery put the working directory first unless it is on the path already, so it is put last.
    """
    path = os.pathsep.join([*map(os.path.abspath, sys.path), str(Path.cwd())])
    # Unlike -P, this also reaches the process that Django's reloader starts.
    return {**os.environ, "PYTHONPATH": path, "PYTHONSAFEPATH": "1"}


@dataclass
class Child:
    name: str
    command: list[str]
    process: subprocess.Popen[bytes] | None = None
    started: float = 0
    pause: float = 0
    surveyed: float = 0
    descendants: list[psutil.Process] = field(default_factory=list)

    def tend(self) -> None:
        now = time.monotonic()
        if self.process and self.process.poll() is None:
            if now - self.surveyed > 3:  # it reads every process on the machine
                self.surveyed = now
                with suppress(psutil.Error):
                    self.descendants = psutil.Process(self.process.pid).children(recursive=True)
            return
        if self.process:
            log.warning(
                "The %s process ended with status %s, and will be restarted.", self.name, self.process.returncode
            )
            # Orphaned web workers would keep hold of the port.
            self.kill()
            self.pause = min(self.pause * 2 + 0.5, 15) if now - self.started < 5 else 0
            self.process, self.started = None, now
        if now >= self.started + self.pause:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, env=_environment(), preexec_fn=_end_with_parent
            )
            self.started = now

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        for process in self.descendants:
            with suppress(psutil.Error):
                process.kill()


class Supervisor:
    """Use as a context manager, on the main thread."""

    def __init__(self) -> None:
        self.children: list[Child] = []
        self.stopping = threading.Event()

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:
                signal.signal(number, lambda *_: self.stopping.set())
        return self

    def start(self, name: str, command: list[str]) -> None:
        self.children.append(Child(name, command))
        self.children[-1].tend()

    def run(self, each_round: Callable[[], None]) -> None:
        while not self.stopping.wait(0.25):
            each_round()
            for child in self.children:
                child.tend()

    def __exit__(self, *_: object) -> None:
        running = [child.process for child in self.children if child.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
        for child in self.children:
            child.kill()
