"""The command line of each kind of process."""

import sys

from publishing.conf import Setting
from publishing.sweeps import RELEASES, WORK

WEB_WORKERS = Setting("GRIDPOST_WEB_WORKERS", 2, "Web server processes on each node.")
WEB_THREADS = Setting("GRIDPOST_WEB_THREADS", 12, "Requests that each web process serves at once.")
WORKER_THREADS = Setting("GRIDPOST_WORKER_THREADS", 6, "Tasks that the general worker runs at once.")

CELERY = [sys.executable, "-m", "celery", "--app", "gridpost.celery", "--quiet"]


def web(host: str, port: int) -> list[str]:
    address = f"[{host}]" if ":" in host else host
    return [
        *(sys.executable, "-m", "gunicorn", "gridpost.wsgi", "--bind", f"{address}:{port}"),
        *("--worker-class", "gthread", "--workers", str(WEB_WORKERS.get()), "--threads", str(WEB_THREADS.get())),
        *("--graceful-timeout", "5", "--timeout", "120", "--limit-request-line", "8190", "--log-level", "warning"),
        "--no-control-socket",
    ]


def worker(queue: str) -> list[str]:
    # Threads, because Polars is not safe across a fork and does its own work outside the GIL.
    threads = WORKER_THREADS.get() if queue == WORK else 2
    return [
        *(*CELERY, "worker", "--queues", queue, "--hostname", f"{queue}@%h", "--pool", "threads"),
        *("--concurrency", str(threads), "--without-gossip", "--without-mingle", "--without-heartbeat"),
    ]


def beat() -> list[str]:
    return [*CELERY, "beat", "--scheduler", "celery.beat.Scheduler"]


def background() -> dict[str, list[str]]:
    """Releases have a queue and a worker of their own, so that no other work can delay them."""
    return {"release worker": worker(RELEASES), "worker": worker(WORK), "beat": beat()}
