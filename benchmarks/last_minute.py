"""Every SC sends a day's bids for all its resources at once, as in the last minute before the close."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import Any

import polars as pl

from benchmarks.bench import Bench
from benchmarks.measuring import Client, spelt
from cmri.reports import default_bids, master_file
from cmri.reports.sibr import SIBR_TRANSACTIONS
from participants.bids import closing
from participants.bids.models import BidEvent, BidRecord, Window
from publishing import calendar, gate
from publishing.access import accounts
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.staging import Table, Terms, submit

MINUTE = 60
POINTS = 11
PMIN, PMAX = 50, 250
Fleet = dict[str, list[str]]


def run(bench: Bench) -> None:
    sizes = bench.sizes
    scs = [f"BIDDER{n:03}" for n in range(sizes.scs)]
    fleet = {sc: [f"{sc}_{n}" for n in range(sizes.resources)][k :: len(scs)] for k, sc in enumerate(scs)}
    tokens = {
        sc: accounts.new_token(accounts.add_user(sc.lower(), submits=[f"sc:{sc}"]), may_submit=True) for sc in scs
    }
    # Days whose windows stay open, however long the other cases took. Nothing is done differently near a close.
    warm_day, small_day, day = (calendar.today() + days * calendar.DAY for days in (3, 4, 5))
    quarter = dict(list(fleet.items())[: max(len(scs) // 4, 1)])
    _register(fleet, [warm_day, small_day, day])

    _rush(bench, dict(list(quarter.items())[:8]), tokens, warm_day)
    _, small_cpu, _ = _rush(bench, quarter, tokens, small_day)
    seconds, cpu, published = _rush(bench, fleet, tokens, day)
    work = f"{sizes.scs} SCs send a day of {POINTS}-point curves for {sizes.resources:,} resources at once"
    bench.results.add(
        work, f"{spelt(seconds)} ({spelt(cpu)} of web CPU)", "", "all answered in 60 s", seconds <= MINUTE
    )
    growth = (cpu / _count(fleet)) / (small_cpu / _count(quarter))
    each = f"{spelt(cpu / _count(fleet))} of web CPU"
    bench.results.add(
        "Each of those bids", each, f"{growth:.2f}x that of a quarter as many", "at most 1.5x", growth <= 1.5
    )
    bench.results.add("The last of them is in `sibr-transactions`", f"after {spelt(published)}", "")

    rows = gate.read(SYSTEM, SIBR_TRANSACTIONS, Query.days(day, product=["EN"])).frame()
    assert rows.height == _count(fleet) * len(calendar.starts(day)) * POINTS, "The report lacks some bids."
    started = time.process_time()
    closing.close(Window.objects.get(market="DAM", start=calendar.at(day)))
    bench.results.add("Closing that day", f"{spelt(time.process_time() - started)} of CPU", "")
    assert BidRecord.objects.filter(trade_date=day, status="CLEAN").count() == _count(fleet), "Some bids are not clean."


def _count(fleet: Fleet) -> int:
    return sum(map(len, fleet.values()))


def _register(fleet: Fleet, days: list[date]) -> None:
    units = pl.DataFrame([{"sc": sc, "resource": name} for sc, names in fleet.items() for name in names])
    # No resource_type, so that the worker calculates no default bids in place of those given here.
    registered = units.with_columns(interval_start=calendar.at(days[0]), pmin=float(PMIN), pmax=float(PMAX))
    costs = pl.DataFrame({"cost_type": ["MIN_LOAD", "START_UP"], "cost": [2500.0, 9000.0], "segment": 1})
    starts = pl.DataFrame({"interval_start": [calendar.at(day) for day in days], "market": "DAM"})
    tables = [
        Table(master_file.RESOURCES, registered),
        Table(default_bids.DEFAULT_COMMITMENT_COSTS, units.join(costs, how="cross").join(starts, how="cross")),
    ]
    submit(tables, Terms(submitter="benchmark"))


def _bid(resource: str, day: date) -> dict[str, Any]:
    step = (PMAX - PMIN) / (POINTS - 1)
    energy = [
        {
            "interval_start": calendar.iso(start),
            "curve": [[PMIN + step * n, 20.25 + hour + 3 * min(n, POINTS - 2)] for n in range(POINTS)],
        }
        for hour, start in enumerate(calendar.starts(day))
    ]
    return {"market": "DAM", "trade_date": day.isoformat(), "resource": resource, "energy": energy}


def _rush(bench: Bench, fleet: Fleet, tokens: dict[str, str], day: date) -> tuple[float, float, float]:
    """Seconds until all are answered, the web server's CPU seconds, and seconds until all are published."""
    bodies = {sc: json.dumps({"sc": sc, "bids": [_bid(name, day) for name in names]}) for sc, names in fleet.items()}

    def send(sc: str) -> list[str]:
        client = Client(bench.server.port, Authorization=f"Bearer {tokens[sc]}")
        reply = client.fetch("/api/v1/sibr/bids/", bodies[sc].encode())
        client.connection.close()
        return [row["status"] for row in json.loads(reply)["rows"]]

    cpu_before, started = bench.web_cpu_seconds(), time.perf_counter()
    with ThreadPoolExecutor(len(fleet)) as threads:
        statuses = [status for found in threads.map(send, fleet) for status in found]
    seconds, cpu = time.perf_counter() - started, bench.web_cpu_seconds() - cpu_before
    # Modified, because their omitted commitment costs are filled in.
    assert statuses == ["CONDITIONALLY_MODIFIED"] * _count(fleet), set(statuses)
    while BidEvent.objects.filter(is_filed=False).exists():
        assert time.perf_counter() - started < 900, "The worker has not published the bids."
        time.sleep(0.25)
    return seconds, cpu, time.perf_counter() - started
