"""The demo's first start, and its pages while its market runs."""

import time

from benchmarks import pages
from benchmarks.bench import QUICK, Bench
from benchmarks.measuring import Client, median_seconds, spelt
from tests.live import Installation, installation

ANSWERS_SECONDS, COMPLETE_SECONDS = 16, 50
PATIENCE_SECONDS = 1800


def run(bench: Bench) -> None:
    if bench.sizes == QUICK:
        return  # It has no smaller size, and tests/gridpost/demo checks its answers.
    bench.server.stop()
    table_page = pages.datasette_seconds(bench, "demo")
    with installation(DATABASE_URL="", CELERY_BROKER_URL="") as demo:
        _first_start(bench, demo)
        _pages(bench, demo, table_page)
    bench.server.start()


def _first_start(bench: Bench, demo: Installation) -> None:
    started = time.perf_counter()
    demo.start("demo")
    seconds = time.perf_counter() - started
    bench.results.add("The demo answers", spelt(seconds), "", f"{ANSWERS_SECONDS} s", seconds <= ANSWERS_SECONDS)
    while b"Still filling in" in Client(demo.port).fetch("/accounts/login/"):
        assert time.perf_counter() - started < PATIENCE_SECONDS, "The demo has not filled in its history."
        time.sleep(1)
    seconds = time.perf_counter() - started
    bench.results.add("The demo is complete", spelt(seconds), "", f"{COMPLETE_SECONDS} s", seconds <= COMPLETE_SECONDS)


def _pages(bench: Bench, demo: Installation, table_page: float) -> None:
    def client(name: str) -> Client:
        return Client(demo.port, Authorization=f"Bearer {demo.run('token', name).stdout.strip()}")

    public = Client(demo.port)
    started = time.perf_counter()
    public.fetch("/timeline/")
    bench.results.add("The timeline's first reader, as the demo is complete", spelt(time.perf_counter() - started), "")

    visitors = {"/timeline/": public, "/desk/": client("demo-operator"), "/my/": client("demo-alder"), "/": public}
    for path, visitor in visitors.items():
        seconds, _ = median_seconds(visitor.fetch, [path] * 21)
        bench.results.within(f"`{path}` in the demo", seconds, "Datasette's table page", table_page, pages.FACTOR)
