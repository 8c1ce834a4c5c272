"""Measure Gridpost over HTTP beside its peers, checking that all give the same values."""

import argparse
import os
import tempfile
import time
from importlib import import_module
from pathlib import Path

import django

from benchmarks import clock
from tests.live import installation

# The bulk day is last, because the workers go on deriving from it.
CASES = ("starting", "demo", "history", "all-nodes", "market-day", "last-minute", "waiters", "questions", "bulk-day")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Tiny data: checks the answers; the times mean nothing.")
    parser.add_argument("--only", choices=CASES)
    options = parser.parse_args()
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="gridpost-benchmark-") as name:
        folder = Path(name)
        (folder / "static").mkdir()
        environment = {
            "DJANGO_SETTINGS_MODULE": "benchmarks.settings",
            "BENCHMARK_STATIC": str(folder / "static"),
            "GRIDPOST_ANONYMOUS_REQUESTS": "1000000",
            clock.SHIFT: clock.shift_to(clock.NOON),
            "DATABASE_URL": "",
            "CELERY_BROKER_URL": "",
        }
        with installation(**environment) as server:
            os.environ.update(environment, GRIDPOST_HOME=str(server.home))
            django.setup()
            from benchmarks.bench import QUICK, Bench, Sizes
            from gridpost.services import database

            with database.running():
                server.start()
                bench = Bench(QUICK if options.quick else Sizes(), server, folder)
                for case in CASES:
                    if options.only in (None, case):
                        print(f"Measuring {case}...", flush=True)
                        import_module(f"benchmarks.{case.replace('-', '_')}").run(bench)
                server.stop()
    minutes = (time.monotonic() - started) / 60
    print(f"\n{bench.results.table()}\n\nEvery answer agreed. {bench.sizes}, {minutes:.0f} minutes.")


main()
