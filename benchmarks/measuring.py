"""Timing, HTTP clients and the table of results."""

import asyncio
import http.client
import io
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import polars as pl
import psutil

from benchmarks.prices import MEASURES

Case = TypeVar("Case")
Answer = TypeVar("Answer")


def median_seconds(work: Callable[[Case], Answer], cases: Iterable[Case]) -> tuple[float, Answer]:
    """The first case warms up and is not counted. Also returns the last answer."""
    times = []
    for case in cases:
        started = time.perf_counter()
        answer = work(case)
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:]), answer


def spelt(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


class Client:
    """One kept-alive connection to a port on loopback."""

    def __init__(self, port: int, **headers: str) -> None:
        self.connection, self.headers = http.client.HTTPConnection("127.0.0.1", port, timeout=900), headers

    def open(self, path: str, body: object = None, **headers: str) -> http.client.HTTPResponse:
        self.connection.close()  # servers drop idle connections between cases
        self.connection.request("GET" if body is None else "POST", path, body, self.headers | headers)  # type: ignore[arg-type]
        return self.connection.getresponse()

    def fetch(self, path: str, body: object = None, **headers: str) -> bytes:
        response = self.open(path, body, **headers)
        content = response.read()
        assert response.status in (200, 201), f"{path}: {response.status} {content[:300]!r}"
        return content

    def drain(self, path: str) -> int:
        response, size = self.open(path), 0
        assert response.status == 200, f"{path}: {response.status} {response.read(300)!r}"
        while chunk := response.read(1 << 20):
            size += len(chunk)
        return size


def requests_a_second(port: int, paths: Sequence[str], clients: int = 32) -> float:
    """Each path is fetched once, by whichever client is free. Any error stops the benchmark."""

    async def client(queue: Iterable[str]) -> None:
        for path in queue:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode())
            reply = await reader.read()
            writer.close()
            assert reply.startswith(b"HTTP/1.1 200"), reply[:300]

    async def everyone() -> None:
        queue = iter(paths)
        await asyncio.gather(*(client(queue) for _ in range(clients)))

    started = time.perf_counter()
    asyncio.run(everyone())
    return len(paths) / (time.perf_counter() - started)


def price_rows(csv: bytes) -> pl.DataFrame:
    """Anyone's CSV of prices, in one form for comparing."""
    rows = pl.read_csv(io.BytesIO(csv), infer_schema=False)
    start = pl.col("interval_start").str.slice(0, 19).str.replace(" ", "T")
    return rows.select(start, "node", pl.col(*MEASURES).cast(pl.Float64))


def require_same(name: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> None:
    assert ours.height, f"Gridpost returned nothing to compare with {name}"
    assert ours.equals(theirs), f"{name} and Gridpost disagree:\n{theirs}\n{ours}"


class Host:
    """A virtual machine's host may give its cores to others, which looks like slow code."""

    def __init__(self) -> None:
        self.before = psutil.cpu_times()

    def taken(self) -> str:
        """The share of the cores that it took since this was last asked."""
        before, self.before = self.before, psutil.cpu_times()
        stolen = getattr(self.before, "steal", 0) - getattr(before, "steal", 0)
        return f"steal {stolen / max(sum(self.before) - sum(before), 0.01):.0%}"


@dataclass
class Results:
    rows: list[tuple[str, ...]] = field(default_factory=list)
    host: Host = field(default_factory=Host)

    def add(self, work: str, ours: str, peers: str, target: str = "", met: bool | None = None) -> None:
        self.rows.append((work, ours, peers, target, {True: "met", False: "**missed**", None: ""}[met]))
        print(f"  {' | '.join(self.rows[-1])} ({self.host.taken()})", flush=True)

    def race(self, work: str, ours: float, peers: dict[str, float], factor: float, against: Sequence[str]) -> None:
        """The target is to be `factor` times as fast as each peer in `against`."""
        listed = "; ".join(f"{name} {spelt(seconds)} ({seconds / ours:.1f}x)" for name, seconds in peers.items())
        met = all(peers[name] / ours >= factor for name in against)
        self.add(work, spelt(ours), listed, f"{factor}x {' and '.join(against)}", met)

    def within(self, work: str, ours: float, name: str, other: float, factor: float) -> None:
        compared = f"{name} {spelt(other)} (takes {ours / other:.2f}x)"
        self.add(work, spelt(ours), compared, f"at most {factor}x", ours <= other * factor)

    def table(self) -> str:
        rows = [("Work", "Gridpost", "Compared with", "Target", ""), ("---",) * 5, *self.rows]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
