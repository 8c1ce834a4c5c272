"""How long commands and an empty `serve` take to start, and what it costs while nothing happens."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from benchmarks.bench import QUICK, Bench
from benchmarks.measuring import Client, median_seconds, spelt
from tests.live import Installation, installation

LIBRARIES = [sys.executable, "-c", "import django.db.models, polars, psycopg"]


def run(bench: Bench) -> None:
    is_quick = bench.sizes == QUICK
    _commands(bench)
    _document(bench)
    if is_quick:
        # A second installation would check no further answer.
        _idle(bench, bench.server, seconds=1)
        return
    bench.server.stop()
    with installation(DATABASE_URL="", CELERY_BROKER_URL="") as empty:
        _serve(bench, empty)
    bench.server.start()


def _commands(bench: Bench) -> None:
    turns, server = range(bench.sizes.repeats), bench.server
    libraries, _ = median_seconds(lambda _: subprocess.run(LIBRARIES, check=True), turns)
    command, _ = median_seconds(lambda _: server.run("audit"), turns)
    bench.results.within("A command, `audit`", command, "importing Django, Polars and psycopg", libraries, 2)
    overview, done = median_seconds(lambda _: server.run("--help"), turns)
    assert "serve" in done.stdout
    bench.results.within("`gridpost --help`", overview, "the same imports", libraries, 1)


def _document(bench: Bench) -> None:
    seconds, document = median_seconds(lambda _: bench.public.fetch("/api/schema/"), range(bench.sizes.repeats))
    bench.results.add("The OpenAPI document again", f"{spelt(seconds)}, {len(document) / 1e6:.1f} MB", "")


def _serve(bench: Bench, empty: Installation) -> None:
    first = _seconds_to_answer(empty)
    empty.stop()
    again = _seconds_to_answer(empty)
    bench.results.add("An empty `serve` answers", spelt(first), f"{spelt(again)} the second time", "7 s", first <= 7)
    Client(empty.port).fetch("/")
    time.sleep(15)  # The workers start, and publish their first calculations.
    _idle(bench, empty, seconds=30)


def _seconds_to_answer(server: Installation) -> float:
    started = time.perf_counter()
    server.start()
    return time.perf_counter() - started


def _idle(bench: Bench, server: Installation, seconds: int) -> None:
    processes = server.processes()
    before = _cpu_seconds(processes)
    time.sleep(seconds)
    share = sum(after - before[process] for process, after in _cpu_seconds(list(before)).items()) / seconds
    bench.results.add("Its CPU while idle", f"{share:.1%} of a core", "", "a fourteenth", share <= 1 / 14)
    megabytes = 0.0
    for process in processes:
        with suppress(psutil.Error):
            megabytes += process.memory_full_info().pss / 1e6
    bench.results.add(
        "Its memory, with shared pages counted once", f"{megabytes:.0f} MB", "", "380 MB", megabytes <= 380
    )


def _cpu_seconds(processes: list[psutil.Process]) -> dict[psutil.Process, float]:
    found = {}
    for process in processes:
        with suppress(psutil.Error):
            found[process] = sum(process.cpu_times()[:2])
    return found
