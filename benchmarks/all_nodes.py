"""Every node at once: OASIS files in and out, real-time runs, disk and memory."""

import gzip
import io
import time
import zipfile
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import polars as pl
from django.db import connection

from benchmarks import peers
from benchmarks.bench import Bench
from benchmarks.measuring import median_seconds, price_rows, requests_a_second, require_same, spelt
from benchmarks.prices import day_of_prices
from publishing import calendar
from publishing.calendar import Grain
from publishing.staging import maintenance
from publishing.support import locks

# Winter days, after the year of history.
RUN_DAY, LARGE_FILE_DAY, FIRST_FILE_DAY = date(2025, 1, 6), date(2025, 1, 7), date(2025, 1, 10)
UNMERGED_RUNS = 6
WINDOW = "startdatetime={:%Y%m%d}T08:00-0000&enddatetime={:%Y%m%d}T09:00-0000&grp_type=ALL"
ZIPS = {
    "an hour of RTD": ("rtd", RUN_DAY, range(1), "queryname=PRC_INTVL_LMP&version=3&market_run_id=RTM"),
    "a day of DAM": ("dam", FIRST_FILE_DAY, range(24), "queryname=PRC_LMP&version=12&market_run_id=DAM"),
}


def run(bench: Bench) -> None:
    load_files(bench)
    day = day_of_prices(RUN_DAY, Grain.FIVE_MINUTES, bench.nodes, slice(bench.sizes.runs))
    runs = day.partition_by("interval_start")
    # Merged here, not by the worker, so that the day is left as today is: mostly merged, with its last runs apart.
    with locks.alone("merge", wait=True):
        merge_runs(bench, runs[:-UNMERGED_RUNS])
        post_runs(bench, runs[-UNMERGED_RUNS:])
        bench.duckdb.add("rtd", RUN_DAY, day)
        bench.datasette.add("rtd", day)
        serve_today(bench)
        maintenance.merge_finished_days()
    serve_zips(bench)
    measure_memory(bench)


def load_files(bench: Bench) -> None:
    def files(nodes: list[str], first: date) -> Iterable[Path]:
        made = []
        for day in calendar.dates(first, first + calendar.DAY * min(bench.sizes.repeats, 3)):
            bench.duckdb.add("dam", day, day_of_prices(day, Grain.HOUR, nodes))
            made.append(bench.duckdb.oasis_lines("dam", day, range(24), bench.folder / f"{day}.csv"))
        return made

    def post(file: Path) -> None:
        with file.open("rb") as body:
            bench.operator.fetch("/api/v1/publications/", body, **{"Content-Length": str(file.stat().st_size)})

    whole = files(bench.nodes, FIRST_FILE_DAY)
    ours, _ = median_seconds(post, whole)
    theirs, _ = median_seconds(peers.RowPerValue("files").load_oasis, whole)
    peer = "parse and COPY"
    bench.results.race("Loading an all-node OASIS day-ahead file", ours, {peer: theirs}, 5, [peer])
    part, _ = median_seconds(post, files(bench.some_nodes(len(bench.nodes) // 10), date(2025, 2, 1)))
    bench.results.within("Ten times the rows loaded", ours, "a tenth", part, 12)
    for file in bench.folder.glob("2025-*.csv"):
        file.unlink()


def post_runs(bench: Bench, runs: list[pl.DataFrame]) -> None:
    timed = [(run[0, "interval_start"], run.write_csv().encode()) for run in runs]

    def post_and_read(run: tuple[object, bytes]) -> None:
        bench.operator.fetch("/api/v1/publications/?report=lmp-rtd", run[1])
        path = f"/api/v1/oasis/lmp-rtd.csv?start={run[0]:%FT%RZ}&end={run[0]:%FT%R}:01Z&node={bench.nodes[-1]}"
        assert bench.public.fetch(path).count(b"\n") == 2

    ours, _ = median_seconds(post_and_read, timed)
    bare, _ = median_seconds(lambda run: peers.bare_copy(run[1]), timed)
    bench.results.within("An all-node RTD run, from POST to readable", ours, "bare COPY", bare, 10)


def serve_today(bench: Bench) -> None:
    count = bench.sizes.requests
    cases = {
        "the same node": [bench.nodes[7]] * count,
        "each a node not asked for before": bench.some_nodes(count // 3),
    }
    with bench.datasette.serving() as datasette:
        ours = bench.public.fetch(bench.path("rtd", [RUN_DAY], bench.nodes[7]))
        theirs = datasette.fetch(bench.datasette.path("rtd", [RUN_DAY], bench.nodes[7]))
        require_same("Datasette", price_rows(ours), price_rows(theirs))
        for name, nodes in cases.items():
            rate = requests_a_second(bench.server.port, [bench.path("rtd", [RUN_DAY], node) for node in nodes])
            rival = requests_a_second(bench.datasette.port, [bench.datasette.path("rtd", [RUN_DAY], n) for n in nodes])
            work = f"One node, today, 32 clients: {name}"
            compared = f"Datasette {rival:.0f} a second ({rate / rival:.1f}x)"
            bench.results.add(work, f"{rate:.0f} a second", compared, "3x Datasette", rate >= 3 * rival)


def merge_runs(bench: Bench, runs: list[pl.DataFrame]) -> None:
    def query(sql: str) -> float:
        with connection.cursor() as cursor:
            cursor.execute(sql)
            return float(cursor.fetchone()[0])

    for run in runs:
        bench.store("rtd", run)
    bench.duckdb.add("rtd", RUN_DAY, pl.concat(runs))
    blocks = "SELECT pg_total_relation_size('publishing_dayblock')"
    before, started = query(blocks), time.perf_counter()
    maintenance.merge_finished_days()
    seconds = time.perf_counter() - started
    ledger_bytes = "pg_total_relation_size('publishing_publication') + pg_total_relation_size('publishing_share')"
    ledger_row = query(f"SELECT ({ledger_bytes}) / count(*) FROM publishing_share")
    ours = query(blocks) - before + ledger_row * len(runs)
    theirs = bench.duckdb.file("rtd", RUN_DAY).stat().st_size
    each = f"{ours / 1e6:.1f} MB, {ours / (len(bench.nodes) * len(runs) * 5):.2f} bytes a value"
    parquet = f"Parquet {theirs / 1e6:.1f} MB (takes {ours / theirs:.2f}x)"
    bench.results.add(
        "Disk for a merged RTD day, with indexes and ledger", each, parquet, "at most 1.2x", ours <= theirs * 1.2
    )
    bench.results.add(f"Merging its {len(runs)} runs at once", spelt(seconds), "")


def oasis_values(files: Iterable[bytes]) -> pl.DataFrame:
    lines = pl.concat(pl.read_csv(file, infer_schema=False).drop("GROUP") for file in files)
    return lines.with_columns(pl.col("^(MW|VALUE)$").cast(pl.Float64)).sort("LMP_TYPE", "NODE", "INTERVALSTARTTIME_GMT")


def serve_zips(bench: Bench) -> None:
    repeats, paths = range(min(bench.sizes.repeats, 3) + 1), {}
    for name, (table, day, hours, query) in ZIPS.items():
        path = f"/oasisapi/SingleZip?{query}&{WINDOW.format(day, day)}"
        # The protocol ignores `n`, and the cache does not.
        ours, archive = median_seconds(bench.public.fetch, [f"{path}&resultformat=6&n={n}" for n in repeats])
        target = bench.folder / "lines.csv.gz"
        theirs, _ = median_seconds(lambda case: bench.duckdb.oasis_lines(*case), [(table, day, hours, target)] * 3)
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            written = oasis_values(map(members.read, members.namelist()))
        require_same("DuckDB", written, oasis_values([gzip.decompress(target.read_bytes())]))
        bench.results.race(
            f"All nodes as an OASIS CSV zip, first request: {name}", ours, {"DuckDB": theirs}, 5, ["DuckDB"]
        )
        xml, _ = median_seconds(bench.public.drain, [f"{path}&n={n}" for n in repeats])
        bench.results.within("The same as XML", xml, "CSV", ours, 3)
        paths[name] = f"{path}&resultformat=6&n={repeats[-1]}"
        (bench.folder / "static" / f"{table}.zip").write_bytes(archive)
    bench.restart()  # static files are found at start-up
    for name, path in paths.items():
        again, _ = median_seconds(bench.public.drain, [path] * 21)
        static, _ = median_seconds(bench.public.drain, [f"/{ZIPS[name][0]}.zip"] * 21)
        bench.results.within(f"The same zip again: {name}", again, "static file", static, 1.5)
        assert bench.public.open(path, **{"If-None-Match": bench.public.open(path).headers["ETag"]}).status == 304


def measure_memory(bench: Bench) -> None:
    started, path = time.perf_counter(), f"/api/v1/oasis/lmp-rtd.{{}}?date={RUN_DAY}"
    size = bench.public.drain(path.format("csv"))
    bench.results.add(
        "A whole all-node RTD day as CSV", f"{spelt(time.perf_counter() - started)}, {size / 1e6:.0f} MB", ""
    )
    others = [path.format("parquet"), path.format("xml") + f"&node={','.join(bench.nodes[:300])}"]
    others += [f"/oasisapi/SingleZip?{query}&{WINDOW.format(day, day)}&memory" for _, day, _, query in ZIPS.values()]
    for other in others:
        bench.public.drain(other)
    peak = bench.web_peak_megabytes()
    bench.results.add(
        "Peak memory of a web process, over the largest downloads", f"{peak:.0f} MB", "", "under 500 MB", peak < 500
    )

    hours = range(bench.sizes.large_file_hours)
    rows = day_of_prices(LARGE_FILE_DAY, Grain.FIVE_MINUTES, bench.nodes, slice(len(hours) * 12))
    bench.duckdb.add("rtd", LARGE_FILE_DAY, rows)
    file = bench.duckdb.oasis_lines("rtd", LARGE_FILE_DAY, hours, bench.folder / "large.csv")
    started = time.perf_counter()
    peak = bench.command_peak_megabytes("load", file)
    ours = f"{peak:.0f} MB, {spelt(time.perf_counter() - started)}"
    bench.results.add(
        f"Peak memory loading a {file.stat().st_size / 1e9:.2f} GB file", ours, "", "under 1 GB", peak < 1000
    )
    node = bench.nodes[-1]
    loaded = bench.public.fetch(bench.path("rtd", [LARGE_FILE_DAY], node))
    require_same("DuckDB", price_rows(loaded), price_rows(bench.duckdb.one_node("rtd", [LARGE_FILE_DAY], node)))
