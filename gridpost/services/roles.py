"""The command line of each kind of process."""

import atexit
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from gridpost import schedule
from publishing.support.conf import Setting
from publishing.support.sweeps import RELEASES, WORK

WEB_WORKERS = Setting("GRIDPOST_WEB_WORKERS", 2, "Web server processes on each node.")
WEB_THREADS = Setting("GRIDPOST_WEB_THREADS", 16, "Requests that each web process serves at once.")
WEB_CONNECTIONS = Setting("GRIDPOST_WEB_CONNECTIONS", 4000, "Connections to a web process before a read gets 503.")
WEB_WAITERS = Setting("GRIDPOST_WEB_WAITERS", 3000, "Requests that may `wait` in a web process before one gets 503.")
STALL_SECONDS = Setting("GRIDPOST_STALL_SECONDS", 30.0, "How long a client may stop sending or reading.")

NAMES = ("web", "releases", "worker", "beat")
# Without -P, `-m` would look for every package in the working directory first.
PYTHON = (sys.executable, "-P")
# The filter drops Celery's advice against running as root, which it repeats for every worker.
ANY_CELERY = [*PYTHON, "-W", "ignore::UserWarning:celery.platforms", "-m", "celery", "--quiet"]
CELERY = [*ANY_CELERY, "--app", "gridpost.celery"]

SHARED_MEMORY = "/dev/shm"

# Left alone, each thread's allocator keeps what its largest download needed, and the sum passes 700 MB.
GIVE_MEMORY_BACK = (
    "MALLOC_ARENA_MAX=2",
    "MALLOC_MMAP_THRESHOLD_=1048576",
    "MALLOC_TRIM_THRESHOLD_=33554432",
    "_RJEM_MALLOC_CONF=muzzy_decay_ms:0,narenas:1",
)


def web(host: str, port: int) -> list[str]:
    address = f"[{host}]" if ":" in host else host
    return [
        *("env", *GIVE_MEMORY_BACK),
        *(*PYTHON, "-m", "gunicorn", "gridpost.wsgi", "--bind", f"{address}:{port}"),
        # Left alone, Gunicorn runs any gunicorn.conf.py in the working directory. This module has no settings.
        *("--config", "python:gridpost.web", "--chdir", str(Path.cwd())),
        *("--worker-class", "gridpost.web.worker.Worker", "--worker-connections", str(WEB_CONNECTIONS.get())),
        *("--workers", str(WEB_WORKERS.get()), "--threads", str(WEB_THREADS.get())),
        *("--graceful-timeout", "5", "--timeout", "120", "--log-level", "warning", "--no-control-socket"),
        *("--env", f"PROMETHEUS_MULTIPROC_DIR={_fresh_metrics(port)}"),
    ]


def _fresh_metrics(port: int) -> Path:
    """Return where the web processes pool their request times.

    They write through a memory map, and on a full disk such a write kills the process. So the folder is in memory.
    """
    parent = SHARED_MEMORY if os.access(SHARED_MEMORY, os.W_OK) else None
    prefix = f"gridpost-metrics-{os.getuid()}-{port}-"
    for left_by_a_kill in Path(parent or tempfile.gettempdir()).glob(f"{prefix}*"):
        shutil.rmtree(left_by_a_kill, ignore_errors=True)
    folder = tempfile.mkdtemp(prefix=prefix, dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def worker(queue: str) -> list[str]:
    # Threads, because Polars is not safe across a fork and does its own work outside the GIL.
    # A sweep runs on one thread at a time, so with this many no sweep waits for another.
    threads = 24 if queue == WORK else 4
    return [
        *(*CELERY, "worker", "--queues", queue, "--hostname", f"{queue}@%h", "--pool", "threads"),
        *("--concurrency", str(threads), "--without-gossip", "--without-mingle", "--without-heartbeat"),
    ]


def beat() -> list[str]:
    return [
        *("env", f"BEAT_SCHEDULE={json.dumps(schedule.of_market())}"),
        *(*ANY_CELERY, "--app", "gridpost.services.beat_app"),
        *("beat", "--scheduler", "gridpost.services.beat:Scheduler"),
    ]


def command(role: str, host: str, port: int) -> list[str]:
    """Releases have a queue and a worker of their own, so that no other work can delay them."""
    if role == "web":
        return web(host, port)
    return beat() if role == "beat" else worker(RELEASES if role == "releases" else WORK)
