"""The disk that a market's day takes, for its data and for its ledger."""

from collections import Counter
from datetime import date

from django.db import connection

from benchmarks.bench import Bench
from publishing.staging import maintenance

SIZES = """
    SELECT
        count(*) AS entries,
        pg_table_size('publishing_share') AS shares,
        pg_indexes_size('publishing_share') AS indexes,
        pg_total_relation_size('publishing_publication') AS bundles,
        pg_total_relation_size('publishing_submission')
            + pg_total_relation_size('publishing_derivedinput') AS submissions,
        pg_total_relation_size('publishing_dayblock') + pg_total_relation_size('publishing_runblock') AS blocks,
        pg_total_relation_size('publishing_recordbatch')
            + pg_total_relation_size('publishing_restatementpart') AS records
    FROM publishing_share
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
    ledger = day["shares"] + day["indexes"] + day["bundles"] + day["submissions"]
    stores = f"series {_megabytes(day['blocks'])}, records {_megabytes(day['records'])}"
    bench.results.add("Disk for the day's data", f"{_megabytes(data)}: {stores}", "")
    ours = f"{_megabytes(ledger)} for {day['entries']:,} entries"
    compared = f"takes {ledger / data:.2f}x its data"
    bench.results.add("Disk for the day's ledger", ours, compared, "at most 1x", ledger <= data)
    parts = {
        "owners' shares": day["shares"],
        "their indexes": day["indexes"],
        "bundles": day["bundles"],
        "submissions and what they read": day["submissions"],
    }
    bench.results.add("Of that", "; ".join(f"{name} {_megabytes(size)}" for name, size in parts.items()), "")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"
