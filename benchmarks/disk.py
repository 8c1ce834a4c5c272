"""The disk that a market's day takes, for its data and for its ledger."""

from collections import Counter
from datetime import date

from django.db import connection

from benchmarks.bench import Bench
from publishing.staging import maintenance

SIZES = """
    SELECT
        sum(earlier_count + 1) AS entries,
        sum(length(content_hash) + coalesce(length(earlier_hashes), 0)) AS hashes,
        coalesce(sum(pg_column_size(earlier)), 0) AS lines,
        pg_total_relation_size('publishing_publication') AS bundles,
        pg_total_relation_size('publishing_submission') AS submissions,
        pg_total_relation_size('publishing_ownerspan') AS spans,
        pg_total_relation_size('publishing_dayblock') + pg_total_relation_size('publishing_runblock') AS blocks,
        pg_total_relation_size('publishing_recordbatch')
            + pg_total_relation_size('publishing_restatementpart') AS records
    FROM publishing_publication
"""


def measure(today: date) -> Counter[str]:
    """With the days before that one merged. Room freed by merging is given back, or it would skew the count."""
    maintenance.merge_finished_days(today)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM FULL publishing_runblock, publishing_dayblock")
        values = cursor.execute(SIZES).fetchone()
        return Counter({column.name: int(value) for column, value in zip(cursor.description, values, strict=True)})


def report(bench: Bench, before: Counter[str], after: Counter[str]) -> None:
    day = after - before
    data = day["blocks"] + day["records"]
    ledger = day["bundles"] + day["submissions"] + day["spans"]
    stores = f"series {_megabytes(day['blocks'])}, records {_megabytes(day['records'])}"
    bench.results.add("Disk for the day's data", f"{_megabytes(data)}: {stores}", "")
    ours = f"{_megabytes(ledger)} for {day['entries']:,} entries"
    compared = f"takes {ledger / data:.2f}x its data"
    bench.results.add("Disk for the day's ledger", ours, compared, "at most 0.25x", ledger <= data / 4)
    parts = {
        "content hashes": day["hashes"],
        "bundled entries' lines": day["lines"],
        "the bundles' rows, indexes and slack": day["bundles"] - day["hashes"] - day["lines"],
        "submissions and owner spans": day["submissions"] + day["spans"],
    }
    bench.results.add("Of that", "; ".join(f"{name} {_megabytes(size)}" for name, size in parts.items()), "")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"
