"""What a user might pick instead, each set up with care."""

import io
import sqlite3
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from urllib.parse import urlencode

import duckdb
import polars as pl
from django.db import connection

from benchmarks.measuring import Client
from benchmarks.prices import MEASURES
from publishing import calendar
from tests.live import free_port, wait_until

COMPONENTS = {
    "lmp": ("LMP", "LMP_PRC"),
    "congestion": ("MCC", "LMP_CONG_PRC"),
    "energy": ("MCE", "LMP_ENE_PRC"),
    "loss": ("MCL", "LMP_LOSS_PRC"),
    "ghg": ("MGHG", "LMP_GHG_PRC"),
}


class DuckDB:
    """A zstd Parquet file a day, sorted by node so that row groups can be skipped. In process, so it pays no HTTP."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.db = duckdb.connect(config={"autoinstall_known_extensions": False, "parquet_metadata_cache": True})
        self.db.execute("SET enable_progress_bar = false")

    def file(self, table: str, day: date) -> Path:
        return self.folder / f"{table}-{day}.parquet"

    def add(self, table: str, day: date, rows: pl.DataFrame) -> None:
        self.db.register("rows", rows.with_columns(pl.col("interval_start").dt.replace_time_zone(None)).to_arrow())
        self.db.execute(
            f"COPY (FROM rows ORDER BY node, interval_start) TO '{self.file(table, day)}' (COMPRESSION zstd)"
        )

    def one_node(self, table: str, days: Sequence[date], node: str) -> bytes:
        files, out = [str(self.file(table, day)) for day in days], self.folder / "node.csv"
        self.db.execute(f"COPY (FROM read_parquet({files}) WHERE node = '{node}' ORDER BY interval_start) TO '{out}'")
        return out.read_bytes()

    def ask(self, table: str, days: Sequence[date], sql: str) -> bytes:
        """The answer to a query on `prices`, as CSV."""
        files, out = [str(self.file(table, day)) for day in days], self.folder / "answer.csv"
        self.db.execute(f"COPY (WITH prices AS (FROM read_parquet({files})) {sql}) TO '{out}'")
        return out.read_bytes()

    def oasis_lines(self, table: str, day: date, hours: range, out: Path) -> Path:
        """The lines of an all-node OASIS download for some hours of a winter day; gzipped if `out` ends .gz."""
        real_time = table == "rtd"
        first, end = (calendar.at(day).replace(tzinfo=None) + calendar.HOUR * n for n in (hours.start, hours.stop))
        spelt = "strftime({}, '%Y-%m-%dT%H:%M:%S-00:00')"
        hour = f"date_diff('hour', TIMESTAMP '{calendar.at(day):%F %T}', interval_start) + 1"
        head = [
            spelt.format("interval_start") + " AS INTERVALSTARTTIME_GMT",
            spelt.format(f"interval_start + INTERVAL {5 if real_time else 60} MINUTE") + " AS INTERVALENDTIME_GMT",
            f"'{day}' AS OPR_DT",
            f"lpad(({hour})::text, 2, '0') AS OPR_HR" if real_time else f"{hour} AS OPR_HR, 0 AS OPR_INTERVAL",
            f"node AS NODE_ID_XML, node AS NODE_ID, node AS NODE, '{'RTM' if real_time else 'DAM'}' AS MARKET_RUN_ID",
        ]
        value = "AS VALUE, minute(interval_start) // 5 + 1 AS OPR_INTERVAL" if real_time else "AS MW"
        selects = [
            f"SELECT {', '.join(head)}, '{kind}' AS LMP_TYPE, '{item}' AS XML_DATA_ITEM, node AS PNODE_RESMRID,"
            f" 'ALL' AS GRP_TYPE, 1 AS POS, {measure} {value}, 1 AS \"GROUP\" FROM '{self.file(table, day)}'"
            f" WHERE interval_start >= '{first}' AND interval_start < '{end}'"
            for measure, (kind, item) in COMPONENTS.items()
        ]
        self.db.execute(f"COPY ({' UNION ALL '.join(selects)}) TO '{out}'")
        return out


class Datasette:
    """SQLite with a row for each node and interval, clustered on that key, and opened as immutable."""

    def __init__(self, folder: Path) -> None:
        self.file, self.port = folder / "prices.db", free_port()
        self.db = sqlite3.connect(self.file)
        self.db.executescript("PRAGMA journal_mode = off; PRAGMA synchronous = off; PRAGMA cache_size = -2000000")
        for table in ("rtd", "dam"):
            columns = ", ".join(f"{measure} REAL" for measure in MEASURES)
            key = "PRIMARY KEY (node, interval_start)"
            self.db.execute(f"CREATE TABLE {table} (interval_start TEXT, node TEXT, {columns}, {key}) WITHOUT ROWID")

    def add(self, table: str, rows: pl.DataFrame) -> None:
        spelt = rows.with_columns(pl.col("interval_start").dt.replace_time_zone(None).cast(pl.String).str.slice(0, 19))
        self.db.executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?)", spelt.iter_rows())
        self.db.commit()

    @contextmanager
    def serving(self) -> Iterator[Client]:
        def answers() -> bool:
            with suppress(OSError):
                return bool(Client(self.port).fetch("/-/versions.json"))
            return False

        limits = {"max_returned_rows": "200000", "sql_time_limit_ms": "60000", "max_csv_mb": "0"}
        command = [sys.executable, "-m", "datasette", "serve", "-i", str(self.file), "--port", str(self.port)]
        command += [word for name, value in limits.items() for word in ("--setting", name, value)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
            try:
                wait_until(answers, 600, "Datasette")
                yield Client(self.port)
            finally:
                server.terminate()

    @staticmethod
    def path(table: str, days: Sequence[date], node: str) -> str:
        """One SQL query, which is quicker than its table page's paged export."""
        start, end = (f"{calendar.at(day):%F %T}" for day in (days[0], days[-1] + calendar.DAY))
        where = "node = :node AND interval_start >= :start AND interval_start < :end"
        sql = f"SELECT * FROM {table} WHERE {where} ORDER BY interval_start"
        return "/prices.csv?" + urlencode({"sql": sql, "node": node, "start": start, "end": end})


class RowPerValue:
    """An indexed table in the same PostgreSQL as Gridpost's, read by COPY with no HTTP."""

    def __init__(self, table: str) -> None:
        self.table = f"peer_{table}"
        columns = "node text, interval_start timestamptz, measure text, value float8"
        _execute(f"CREATE TABLE {self.table} ({columns}, PRIMARY KEY (node, interval_start, measure))")

    def add(self, rows: pl.DataFrame) -> None:
        _copy(self.table, rows.unpivot(MEASURES, index=["node", "interval_start"]).sort("node", "interval_start"))

    def load_oasis(self, file: Path) -> None:
        columns = ["NODE", "INTERVALSTARTTIME_GMT", "LMP_TYPE", "MW"]
        _copy(self.table, pl.read_csv(file, columns=columns, infer_schema=False).select(columns))

    def one_node(self, days: Sequence[date], node: str) -> bytes:
        values = ", ".join(f"max(value) FILTER (WHERE measure = '{m}') AS {m}" for m in MEASURES)
        window = (
            f"interval_start >= '{calendar.at(days[0])}' AND interval_start < '{calendar.at(days[-1] + calendar.DAY)}'"
        )
        query = f"SELECT interval_start, node, {values} FROM {self.table} WHERE node = '{node}' AND {window}"
        with (
            connection.cursor() as cursor,
            cursor.copy(
                f"COPY ({query} GROUP BY node, interval_start ORDER BY interval_start) TO STDOUT CSV HEADER"
            ) as copy,
        ):
            return b"".join(copy)

    def settle(self) -> None:
        _execute(f"VACUUM ANALYZE {self.table}")


def bare_copy(csv: bytes) -> None:
    """A run's rows into a table with no index and no checks."""
    columns = ", ".join(f"{measure} float8" for measure in MEASURES)
    _execute(f"CREATE TABLE IF NOT EXISTS peer_bare (interval_start timestamptz, node text, {columns})")
    with connection.cursor() as cursor, cursor.copy("COPY peer_bare FROM STDIN CSV HEADER") as copy:
        copy.write(csv)


def _execute(sql: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(sql)


def _copy(table: str, rows: pl.DataFrame) -> None:
    with connection.cursor() as cursor, cursor.copy(f"COPY {table} FROM STDIN CSV") as copy:
        for part in rows.iter_slices(100_000):
            lines = io.BytesIO()
            part.write_csv(lines, include_header=False)
            copy.write(lines.getvalue())
