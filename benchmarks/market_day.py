"""A full-size market's day, run by run, while every SC polls its feed and the public reads."""

import io
import json
import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import numpy as np
import psutil
from django.db import connection

from benchmarks import clock, disk, long_ledger, pages
from benchmarks.bench import Bench
from benchmarks.market import Market, Run, as_parquet
from benchmarks.measuring import Client, spelt
from publishing import calendar, ledger
from publishing.access import accounts
from publishing.calendar import Grain
from publishing.models import Publication
from publishing.support import prepared

POLL_SECONDS = 15
"""How often each SC asks for its feed."""
PUBLIC_READS_A_SECOND = 2
IS_DERIVED = """
    SELECT (SELECT min(sequence) FROM publishing_cursor WHERE starts_with(name, 'derive:'))
        = (SELECT max(sequence) FROM publishing_publication) AND NOT EXISTS (SELECT FROM publishing_staleperiod)
"""


def run(bench: Bench) -> None:
    bench.move_clock(clock.EVENING)
    sizes, day = bench.sizes, calendar.today()
    market = Market(day, bench.nodes, sizes.scs, sizes.resources)
    tokens = [accounts.new_token(accounts.add_user(sc.lower(), grants=[f"sc:{sc}"])) for sc in market.scs]
    long_ledger.leave_room()
    hand_in(bench, market.listings())
    derived()
    disk_before = disk.measure(day)
    bench.restart()  # so that each process's peak memory is this day's

    copy_before = _bare_copy_seconds(bench, market)
    times, waits = [], list[float]()
    with readers(bench, market, tokens, waits):
        for number in range(sizes.runs):
            files = {slug: as_parquet(rows) for slug, rows in market.rtd(number).items()}
            started = time.perf_counter()
            for slug, file in files.items():
                bench.operator.fetch(f"/api/v1/publications/?report={slug}", file)
            handed_in = time.perf_counter() - started
            derived()
            times.append((handed_in, time.perf_counter() - started))
            hand_in(bench, market.others(number))
            derived()
            if number % 12 == 11:
                medians = " and ".join(map(spelt, np.median(times[-12:], axis=0)))
                print(f"  hour {number // 12 + 1}: {medians} ({bench.results.host.taken()})", flush=True)
    pages.first_reader(bench)
    # The quicker of the two, so that a busy moment cannot flatter Gridpost.
    report_times(bench, times, waits, min(copy_before, _bare_copy_seconds(bench, market)))
    disk.report(bench, disk_before, disk.measure(day + calendar.DAY))
    check_answers(bench, market, tokens[-1])
    withdraw_a_run(bench, market, tokens[-1])
    pages.run(bench, market)
    long_ledger.run(bench, day, tokens[0], market.scs[0])


def hand_in(bench: Bench, rows_by_report: Run) -> None:
    for slug, rows in rows_by_report.items():
        bench.operator.fetch(f"/api/v1/publications/?report={slug}", as_parquet(rows))


def derived() -> None:
    """Wait until the worker has followed the whole ledger, and has nothing left to derive."""
    deadline = time.monotonic() + 600
    while not prepared.value(IS_DERIVED):
        assert time.monotonic() < deadline, "The worker has not caught up."
        time.sleep(0.05)


@contextmanager
def readers(bench: Bench, market: Market, tokens: list[str], waits: list[float]) -> Iterator[None]:
    """Each read's seconds are added to `waits`."""
    is_done, failures = threading.Event(), []
    cursors = dict.fromkeys(tokens, ledger.position())

    def poll(client: Client, token: str) -> None:
        reply = client.fetch(f"/api/v1/publications/?after={cursors[token]}", Authorization=f"Bearer {token}")
        cursors[token] = max([cursors[token], *(entry["sequence"] for entry in json.loads(reply)["rows"])])

    def read_node(client: Client, node: str) -> None:
        client.fetch(bench.path("rtd", [market.day], node))

    def repeat(read: Any, subjects: list[str], pause: float) -> None:
        client = Client(bench.server.port)
        for subject in cycle(subjects):
            started = time.perf_counter()
            try:
                read(client, subject)
            except Exception as failure:
                failures.append(failure)
                return
            waits.append(time.perf_counter() - started)
            if is_done.wait(max(pause - waits[-1], 0)):
                return

    jobs = [(poll, tokens[n::2], 2 * POLL_SECONDS / len(tokens)) for n in range(2)]
    threads = [
        threading.Thread(target=repeat, args=job)
        for job in (*jobs, (read_node, bench.nodes[::7], 1 / PUBLIC_READS_A_SECOND))
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        is_done.set()
        for thread in threads:
            thread.join()
    assert not failures, failures


def check_answers(bench: Bench, market: Market, token: str) -> None:
    def rows(path: str) -> int:
        return bench.public.fetch(f"/api/v1/{path}date={market.day}", Authorization=f"Bearer {token}").count(b"\n") - 1

    runs, own = bench.sizes.runs, market.units.filter(sc=market.scs[-1]).height
    assert rows("cmri/rtd-movement-points.csv?") == runs * own
    assert rows("cmri/flex-ramp-resource-awards.csv?market=RTD&") == runs * own * 2
    assert rows("oasis/load-resource-schedules.csv?market=RTD&area=Caiso_Totals&") == runs


def withdraw_a_run(bench: Bench, market: Market, token: str) -> None:
    """An early run's schedules, for every SC, with what was derived from them."""
    start = calendar.starts(market.day, Grain.FIVE_MINUTES)[2]
    entries = Publication.objects.filter(report="rtd-schedules", trade_date=market.day, period_start=start)
    body = json.dumps({"publications": list(entries.values_list("sequence", flat=True)), "reason": "A slip"})
    started = time.perf_counter()
    bench.operator.fetch("/api/v1/timeline/withdraw/", body.encode(), **{"Content-Type": "application/json"})
    bench.results.add("Withdrawing a run's schedules at the day's end", spelt(time.perf_counter() - started), "")
    derived()
    path = f"/api/v1/cmri/rtd-movement-points.csv?date={market.day}"
    rows = bench.public.fetch(path, Authorization=f"Bearer {token}").count(b"\n") - 1
    assert rows == (bench.sizes.runs - 1) * market.units.filter(sc=market.scs[-1]).height


def report_times(bench: Bench, times: list[tuple[float, float]], waits: list[float], bare: float) -> None:
    results, hour = bench.results, min(12, len(times) // 3)
    # The first hour also numbers every series, so the second stands for the early runs.
    early, late = np.median(times[hour : 2 * hour], axis=0), np.median(times[-2 * hour : -hour], axis=0)
    worst = np.max([np.median(times[first : first + hour], axis=0) for first in range(0, len(times), hour)], axis=0)
    for column, (work, factor) in enumerate({"handed in": 10, "and its derived reports readable": 30}.items()):
        ours = f"early {spelt(early[column])}, late {spelt(late[column])}, worst hour {spelt(worst[column])}"
        compared = f"bare COPY {spelt(bare)} (takes {worst[column] / bare:.1f}x)"
        results.add(f"A five-minute run {work}", ours, compared, f"at most {factor}x", worst[column] <= bare * factor)
    results.within("A run at 22:00, to its derived reports", late[1], "one at 01:00", early[1], 1.3)
    slowest = f"{spelt(float(np.percentile(waits, 99)))}; median {spelt(statistics.median(waits))}"
    results.add(f"The slowest 1% of {len(waits):,} reads meanwhile", slowest, "")
    own = [process for process in bench.server.processes() if not _is_postgres(process)]
    peak = max(map(bench.peak_megabytes, own))
    results.add("Peak memory of the largest process", f"{peak:.0f} MB", "", "under 1 GB", peak < 1000)


def _is_postgres(process: psutil.Process) -> bool:
    return process.name() == "postgres"


def _bare_copy_seconds(bench: Bench, market: Market) -> float:
    run_rows = market.rtd(0)
    return statistics.median(_bare_copy(run_rows) for _ in range(bench.sizes.repeats))


def _bare_copy(run_rows: Run) -> float:
    """The seconds to put a run's rows into tables with no index and no checks."""
    seconds = 0.0
    with connection.cursor() as cursor:
        for slug, rows in run_rows.items():
            types = ["timestamptz" if t.is_temporal() else "float8" if t.is_float() else "text" for t in rows.dtypes]
            columns = ", ".join(f"{name} {kind}" for name, kind in zip(rows.columns, types, strict=True))
            table, lines = f"peer_{slug.replace('-', '_')}", io.BytesIO()
            cursor.execute(f"CREATE TABLE IF NOT EXISTS {table} ({columns})")
            rows.write_csv(lines, include_header=False)
            started = time.perf_counter()
            with cursor.copy(f"COPY {table} FROM STDIN CSV") as copy:
                copy.write(lines.getvalue())
            seconds += time.perf_counter() - started
    return seconds
