"""The five-minute runs of a day's first 22 hours, loaded in one go as a Parquet file for each report."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter

import polars as pl
import pyarrow.parquet as pq

from benchmarks.bench import Bench
from benchmarks.market import Market
from benchmarks.measuring import spelt
from publishing import calendar, gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM

RUNS = 22 * 12
DAYS_AGO = 3
"""No other case stores rows on this date, and its advisory schedules have not expired."""


def run(bench: Bench) -> None:
    sizes, day = bench.sizes, calendar.today() - DAYS_AGO * calendar.DAY
    market = Market(day, bench.nodes, sizes.scs, sizes.resources)
    counts = _write_files(market, min(sizes.runs, RUNS), bench.folder)

    started = perf_counter()
    peak = max(bench.command_peak_megabytes("load", _file(bench.folder, slug), "--report", slug) for slug in counts)
    ours = f"{peak:.0f} MB, {spelt(perf_counter() - started)}"
    work = f"Peak memory loading 22 hours as five Parquet files, the largest of {max(counts.values()):,} rows"
    bench.results.add(work, ours, "", "under 1 GB", peak < 1000)

    for slug, count in counts.items():
        stored = sum(rows.height for rows in gate.read(SYSTEM, REPORTS[slug], Query.days(day)).batches())
        assert stored == count, f"{slug} has {stored:,} rows of {count:,}"


def _file(folder: Path, slug: str) -> Path:
    return folder / f"bulk-{slug}.parquet"


def _write_files(market: Market, runs: int, folder: Path) -> Counter[str]:
    """Return how many rows each report's file has."""
    counts: Counter[str] = Counter()
    writers = {}
    with ExitStack() as stack:
        for number in range(runs):
            for slug, rows in market.rtd(number).items():
                table = rows.to_arrow(compat_level=pl.CompatLevel.oldest())
                if slug not in writers:
                    writers[slug] = stack.enter_context(pq.ParquetWriter(_file(folder, slug), table.schema))
                writers[slug].write_table(table)
                counts[slug] += rows.height
    return counts
