"""Questions across all nodes, whose answers are small."""

import io
from datetime import date
from functools import partial

import polars as pl
from polars.testing import assert_frame_equal

from benchmarks.bench import SLUGS, Bench
from benchmarks.measuring import median_seconds
from benchmarks.prices import MEASURES, day_of_prices
from publishing import calendar
from publishing.calendar import Grain

# These days are in no other case, and all in one month of standard time.
FIRST_DAY = date(2022, 1, 3)
DAYS, NODES = 14, 2000


def _questions() -> dict[str, tuple[str, str]]:
    """Each as Gridpost's parameters, and as SQL."""
    monthly, by_node = "resample=month&columns=node,lmp", "GROUP BY node ORDER BY node"
    means = ", ".join(f"avg({measure}) AS {measure}" for measure in MEASURES)
    hour = f"date_diff('hour', TIMESTAMP '{calendar.at(FIRST_DAY):%F %T}', interval_start) % 24 + 1"
    return {
        "Every node's mean LMP": (monthly, f"SELECT node, avg(lmp) AS lmp FROM prices {by_node}"),
        "Every node's mean of all five components": (
            f"resample=month&columns=node,{','.join(MEASURES)}",
            f"SELECT node, {means} FROM prices {by_node}",
        ),
        "Every node's maximum LMP": (f"{monthly}&aggregate=max", f"SELECT node, max(lmp) AS lmp FROM prices {by_node}"),
        "Every node's mean LMP in hours 17 to 20": (
            f"{monthly}&hour_ending=17-20",
            f"SELECT node, avg(lmp) AS lmp FROM prices WHERE {hour} BETWEEN 17 AND 20 {by_node}",
        ),
        "The ten nodes with the highest mean LMP": (
            f"{monthly}&sort=-lmp&limit=10",
            "SELECT node, avg(lmp) AS lmp FROM prices GROUP BY node ORDER BY 2 DESC, node LIMIT 10",
        ),
        "The ten highest LMPs": (
            "columns=node,lmp&sort=-lmp&limit=10",
            "SELECT node, lmp FROM prices ORDER BY lmp DESC, interval_start, node LIMIT 10",
        ),
    }


def run(bench: Bench) -> None:
    days = [FIRST_DAY + calendar.DAY * n for n in range(min(DAYS, bench.sizes.hourly_days))]
    # Names of their own are stored side by side, as those of a market of this size would be.
    nodes = [f"Q{name}" for name in bench.nodes[:NODES]]
    for day in days:
        rows = day_of_prices(day, Grain.FIVE_MINUTES, nodes)
        bench.store("rtd", rows)
        bench.duckdb.add("rtd", day, rows)
    path = f"/api/v1/oasis/{SLUGS['rtd']}.csv?start={days[0]}&end={days[-1]}"
    tries = bench.sizes.repeats + 1
    for work, (parameters, sql) in _questions().items():
        # Each URL has a further empty parameter, so that no reply comes from the cache.
        urls = [f"{path}&{parameters}{'&hour_ending=' * n}" for n in range(tries)]
        ours, answer = median_seconds(bench.public.fetch, urls)
        theirs, their_answer = median_seconds(partial(bench.duckdb.ask, "rtd", days), [sql] * tries)
        # Gridpost rounds a mean to nine decimals.
        assert_frame_equal(_table(answer), _table(their_answer), rel_tol=0, abs_tol=1e-9)
        bench.results.race(
            f"{work}, {len(nodes):,} nodes for {len(days)} days", ours, {"DuckDB": theirs}, 1, ["DuckDB"]
        )


def _table(csv: bytes) -> pl.DataFrame:
    return pl.read_csv(io.BytesIO(csv), infer_schema=False).with_columns(pl.exclude("node").cast(pl.Float64))
