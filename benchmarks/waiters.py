"""Many requests wait with `wait=`, something is released, and each must hear of it."""

import asyncio
import json
import resource
import statistics
import time
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl
from django.db import connection

from benchmarks.bench import Bench
from benchmarks.measuring import median_seconds, spelt
from benchmarks.prices import day_of_prices
from publishing import calendar, gate
from publishing.access import accounts
from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.staging import Table, Terms, submit

DAY = date(2025, 2, 20)
"""No other case has prices or awards for it."""
NODES = 200
HUBS = 3
AWARDS = "da-generation-results"
FEED = "/api/v1/publications/?after=latest&wait=300&report="
ALERT = "/api/v1/changes/lmp-rtd.json?after=latest&wait=300&lmp__gt=500&node="
SESSIONS = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"


class Waiter(NamedTuple):
    path: str
    token: str
    expected: dict[str, Any]
    """Its answer must be one row, with these values."""


def run(bench: Bench) -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    count, nodes = bench.sizes.waiters, bench.nodes[:NODES]
    codes = [f"WAITER{n:03}" for n in range(bench.sizes.scs)]
    users = {code: accounts.add_user(code.lower(), grants=[f"sc:{code}"]) for code in codes}
    holders = [codes[n % len(codes)] for n in range(count)]
    tokens = [accounts.new_token(users[code]) for code in holders]
    _release_run(bench, nodes, 0)
    bench.public.fetch(f"/api/v1/changes/lmp-rtd.json?after=0&date={DAY}&node={nodes[0]}")

    anonymous = [Waiter(f"{FEED}lmp-rtd", "", {"report": "lmp-rtd"})] * count
    _measure(bench, f"{count:,} anonymous waiters on the feed", anonymous, partial(_release_run, bench, nodes, 1))

    hubs = [nodes[n % HUBS] for n in range(count)]
    alerts = [Waiter(ALERT + hub, token, {"node": hub}) for hub, token in zip(hubs, tokens, strict=True)]
    work = f"{count:,} price alerts on {HUBS} hubs, each with its own token"
    _measure(bench, work, alerts, partial(_release_run, bench, nodes, 2))

    own = [
        Waiter(FEED + AWARDS, token, {"owners": [f"sc:{code}"]}) for code, token in zip(holders, tokens, strict=True)
    ]
    _measure(bench, f"{count:,} tokens of {len(codes)} SCs on their own feeds", own, partial(_release_awards, codes))

    unlike = [Waiter(ALERT + node, "", {"node": node}) for node in nodes[: count // 10]]
    work = f"{len(unlike)} price alerts, each on another node"
    _measure(bench, work, unlike, partial(_release_run, bench, nodes, 3))


def _release_run(bench: Bench, nodes: list[str], number: int) -> str:
    rows = day_of_prices(DAY, Grain.FIVE_MINUTES, nodes, slice(number, number + 1))
    bench.store("rtd", rows.with_columns(pl.col("lmp", "energy") + 1000))
    return "lmp-rtd"


def _release_awards(codes: list[str]) -> str:
    rows = pl.DataFrame({"sc": codes, "resource": codes, "interval_start": calendar.at(DAY), "mw": 100.0})
    rows = rows.with_columns(market=pl.lit("DAM"), product=pl.lit("EN"), schedule_type=pl.lit("CLEARED"))
    submit([Table(REPORTS[AWARDS], rows)], Terms(submitter="benchmark"))
    return AWARDS


def _measure(bench: Bench, work: str, waiters: Sequence[Waiter], release: Callable[[], str]) -> None:
    """`release` returns the report that it published. Times count from its entry's stamp, just before the commit."""
    loop = asyncio.new_event_loop()
    streams = [loop.run_until_complete(_send(bench.server.port, waiter)) for waiter in waiters]
    _await_quiet(bench)
    with connection.cursor() as cursor:
        sessions = cursor.execute(SESSIONS).fetchone()[0]
    other, _ = median_seconds(bench.public.fetch, ["/api/v1/publications/?limit=1"] * 21)

    cpu_before = bench.web_cpu_seconds()
    slug = release()
    replies = loop.run_until_complete(_receive_all(streams))
    cpu = bench.web_cpu_seconds() - cpu_before
    loop.close()

    for waiter, (_, reply) in zip(waiters, replies, strict=True):
        assert reply.startswith(b"HTTP/1.1 200"), reply[:300]
        [row] = json.loads(reply.partition(b"\r\n\r\n")[2])["rows"]
        assert row.items() >= waiter.expected.items(), f"{waiter.path} was answered with {row}"
    released_at = gate.ledger_for(SYSTEM).filter(report=slug).newest_first()[0].published_at.timestamp()
    delays = [heard_at - released_at for heard_at, _ in replies]
    ours = f"the last hears after {spelt(max(delays))}, the median after {spelt(statistics.median(delays))}"
    beside = f"{spelt(cpu)} of web CPU; while they wait, {sessions} database sessions and {spelt(other)} for a read"
    bench.results.add(work, ours, beside, "all within 1 s", max(delays) <= 1)


Stream = tuple[asyncio.StreamReader, asyncio.StreamWriter]


async def _send(port: int, waiter: Waiter) -> Stream:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    credentials = f"Authorization: Bearer {waiter.token}\r\n" if waiter.token else ""
    # HTTP/1.0, so that the reply ends with the connection and is not in chunks.
    writer.write(f"GET {waiter.path} HTTP/1.0\r\nHost: localhost\r\n{credentials}\r\n".encode())
    await writer.drain()
    return reader, writer


async def _receive_all(streams: Sequence[Stream]) -> list[tuple[float, bytes]]:
    async def receive(reader: asyncio.StreamReader) -> tuple[float, bytes]:
        reply = await reader.read()
        return time.time(), reply

    replies = await asyncio.gather(*(receive(reader) for reader, _ in streams))
    for _, writer in streams:
        writer.close()
        await writer.wait_closed()
    return replies


def _await_quiet(bench: Bench) -> None:
    """The web processes fall idle once every request is held."""
    before = -1.0
    while (now := bench.web_cpu_seconds()) - before > 0.1:
        before = now
        time.sleep(1)
