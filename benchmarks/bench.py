"""What every case shares: sizes, the running server, the peers and the results."""

import os
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import polars as pl
import psutil

from benchmarks import clock, peers
from benchmarks.measuring import Client, Results
from benchmarks.prices import node_names
from publishing.declare.catalogue import REPORTS
from publishing.staging import Table, Terms, submit
from tests.live import Installation

SLUGS = {"rtd": "lmp-rtd", "dam": "lmp-dam"}


@dataclass(frozen=True)
class Sizes:
    nodes: int = 20_000
    """For all-node files, runs and downloads."""
    year_nodes: int = 200
    year_days: int = 365
    hourly_nodes: int = 5000
    hourly_days: int = 60
    runs: int = 288
    large_file_hours: int = 11
    """Hours of all-node five-minute prices in the large file: eleven make just over 2 GB."""
    repeats: int = 7
    requests: int = 1500
    scs: int = 200
    resources: int = 2000
    ledger_days: int = 30
    waiters: int = 1000


QUICK = Sizes(
    300,
    8,
    10,
    20,
    3,
    runs=18,
    large_file_hours=1,
    repeats=2,
    requests=64,
    scs=5,
    resources=30,
    ledger_days=3,
    waiters=30,
)


class Bench:
    def __init__(self, sizes: Sizes, server: Installation, folder: Path) -> None:
        self.sizes, self.server, self.folder = sizes, server, folder
        self.results = Results()
        self.nodes = node_names(sizes.nodes)
        self.duckdb, self.datasette = peers.DuckDB(folder), peers.Datasette(folder)
        server.run("user", "add", "benchmark", "--operator")
        self.public = Client(server.port)
        self.operator = Client(server.port, Authorization=f"Bearer {server.run('token', 'benchmark').stdout.strip()}")

    def some_nodes(self, count: int) -> list[str]:
        return self.nodes[:: len(self.nodes) // count][:count]

    def store(self, table: str, rows: pl.DataFrame) -> None:
        rows = rows.with_columns(market=pl.lit(table.upper()))
        submit([Table(REPORTS[SLUGS[table]], rows)], Terms(submitter="benchmark"))

    def path(self, table: str, days: Sequence[date], node: str) -> str:
        return f"/api/v1/oasis/{SLUGS[table]}.csv?start={days[0]}&end={days[-1]}&node={node}"

    def restart(self) -> None:
        self.server.stop()
        self.server.start()

    def move_clock(self, moment: datetime) -> None:
        self.server.stop()
        os.environ[clock.SHIFT] = self.server.environment[clock.SHIFT] = clock.shift_to(moment)
        clock.follow_shift()
        self.server.start()

    def web_peak_megabytes(self) -> float:
        web = [process for process in self.server.processes() if "gunicorn" in " ".join(process.cmdline())]
        return max(_peak_kilobytes(process.pid) for process in web) / 1000

    def web_cpu_seconds(self) -> float:
        total = 0.0
        for process in self.server.processes():
            with suppress(psutil.Error):
                if "gunicorn" in " ".join(process.cmdline()):
                    total += sum(process.cpu_times()[:2])
        return total

    @staticmethod
    def peak_megabytes(process: psutil.Process) -> float:
        return _peak_kilobytes(process.pid) / 1000

    def command_peak_megabytes(self, *arguments: object) -> float:
        command = [*self.server.program, *map(str, arguments)]
        peak = 0
        with subprocess.Popen(
            command, env=self.server.environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while process.returncode is None:
                peak = max(peak, _peak_kilobytes(process.pid))
                try:
                    process.wait(0.05)
                except subprocess.TimeoutExpired:
                    continue
        assert process.returncode == 0, f"{command} failed"
        return peak / 1000


def _peak_kilobytes(pid: int) -> int:
    """The kernel's own high-water mark of resident memory."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)
