"""One node over a long time, and how that scales."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl
from django.db import connection, transaction
from django.utils import timezone

from benchmarks import peers
from benchmarks.bench import Bench
from benchmarks.measuring import Client, median_seconds, price_rows, require_same
from benchmarks.prices import MEASURES, day_of_prices
from publishing import calendar, ledger
from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.models import Submission
from publishing.staging import writing
from publishing.staging.slices import Slice
from publishing.store import dictionary
from publishing.store.points import Op

FIRST_DAY = date(2024, 1, 1)


def run(bench: Bench) -> None:
    sizes, results = bench.sizes, bench.results
    year = [FIRST_DAY + calendar.DAY * n for n in range(sizes.year_days)]
    tenth, months = year[: len(year) // 10], year[: sizes.hourly_days]
    nodes = {"rtd": bench.some_nodes(sizes.year_nodes), "dam": bench.some_nodes(sizes.hourly_nodes)}
    # No node is asked for twice, so no reply comes from the cache.
    asked = {table: names[:: len(names) // (sizes.repeats + 1)][: sizes.repeats + 1] for table, names in nodes.items()}
    tables = {table: peers.RowPerValue(table) for table in nodes}

    def fill(table: str, grain: Grain, days: Sequence[date]) -> None:
        for day in days:
            rows = day_of_prices(day, grain, nodes[table])
            bench.store(table, rows)
            bench.duckdb.add(table, day, rows)
            bench.datasette.add(table, rows)
            # A row for every value would take longer to load than all the rest. Holding fewer only helps it.
            tables[table].add(rows.filter(pl.col("node").is_in(asked[table])))

    def small_query(day: date) -> float:
        return median_seconds(lambda node: bench.public.fetch(bench.path("rtd", [day], node)), nodes["rtd"][:60])[0]

    fill("rtd", Grain.FIVE_MINUTES, tenth)
    with_little_history = small_query(year[0])
    fill("rtd", Grain.FIVE_MINUTES, year[len(tenth) :])
    fill("dam", Grain.HOUR, months)
    work = f"One node and day, with {len(year)} days stored"
    results.within(work, small_query(year[1]), f"with {len(tenth)} days", with_little_history, 1.5)

    def race(datasette: Client, table: str, days: Sequence[date]) -> tuple[float, dict[str, float]]:
        tables[table].settle()
        readers = {
            "DuckDB": lambda node: bench.duckdb.one_node(table, days, node),
            "Datasette": lambda node: datasette.fetch(bench.datasette.path(table, days, node)),
            "row per value": lambda node: tables[table].one_node(days, node),
        }
        ours, answer = median_seconds(lambda node: bench.public.fetch(bench.path(table, days, node)), asked[table])
        times = {}
        for name, reader in readers.items():
            times[name], theirs = median_seconds(reader, asked[table])
            require_same(name, price_rows(answer), price_rows(theirs))
        return ours, times

    with bench.datasette.serving() as datasette:
        whole, times = race(datasette, "rtd", year)
        results.race(f"One node, {len(year)} days of five-minute prices", whole, times, 5, ["DuckDB", "Datasette"])
        results.race(f"One node, {len(months)} days of hourly prices", *race(datasette, "dam", months), 5, ["DuckDB"])
    part, _ = median_seconds(lambda node: bench.public.fetch(bench.path("rtd", tenth, node)), asked["rtd"])
    results.within("Ten times the rows asked for", whole, "a tenth", part, 12)
    _race_year_of_runs(bench, nodes["rtd"])


def _race_year_of_runs(bench: Bench, nodes: list[str]) -> None:
    """Gridpost holds only the nodes asked for, as it reads no block of the others."""
    year = [FIRST_DAY - calendar.DAY * n for n in range(bench.sizes.year_days, 0, -1)]
    asked = nodes[:8]
    for day in year:
        rows = day_of_prices(day, Grain.FIVE_MINUTES, nodes)
        bench.duckdb.add("rtd", day, rows)
        _store_as_runs(day, rows.filter(pl.col("node").is_in(asked)))
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE publishing_publication, publishing_share")
    ours, answer = median_seconds(lambda node: bench.public.fetch(bench.path("rtd", year, node)), asked)
    theirs, their_answer = median_seconds(lambda node: bench.duckdb.one_node("rtd", year, node), asked)
    require_same("DuckDB", price_rows(answer), price_rows(their_answer))
    bench.results.race("The same, published run by run", ours, {"DuckDB": theirs}, 5, ["DuckDB"])


@transaction.atomic
def _store_as_runs(day: date, rows: pl.DataFrame) -> None:
    """What a day of runs leaves once it is merged: a ledger entry each. A year of real runs would take an hour."""
    report, starts = REPORTS["lmp-rtd"], calendar.starts(day, Grain.FIVE_MINUTES)
    slices = {}
    for number, (start, pk) in enumerate(zip(starts, ledger.draw_ids(len(starts)), strict=True)):
        part = slices[number] = Slice(number, report, "RTD", day, ("public",), None)
        part.publication_id, part.added = pk, rows.height // len(starts)
        part.covers.append((start, start + timedelta(minutes=5)))
        part.measures.update(MEASURES)
    run_number = pl.col("interval_start").rank("dense") - 1
    points = rows.with_columns(market=pl.lit("RTD"), _slice=run_number, _op=pl.lit(Op.MERGE, pl.Int8))
    writing.write(report, slices, dictionary.number(report, points))
    submission = Submission.objects.create(received_at=timezone.now(), submitter="benchmark")
    ledger.append([writing.publication(submission, part, 1, []) for part in slices.values()])
