"""What a long ledger costs: `verify`, and the pages that read it, with one day's entries and with a month's."""

import time
from datetime import date, timedelta

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client as Browser

from benchmarks.bench import Bench
from benchmarks.measuring import median_seconds, spelt
from gridpost.services.roles import WEB_THREADS, WEB_WORKERS
from publishing import ledger
from publishing.models import Bundle, Share, bundling

DAY_OF_NUMBERS = 1_000_000
"""More than a day's entries."""
PLAIN_INDEXES = """
    SELECT indexname, indexdef FROM pg_indexes WHERE tablename = ANY(%s) AND indexdef !~ 'UNIQUE'
"""
TABLES = {"publishing_publication": bundling.BUNDLE_COLUMNS, "publishing_share": bundling.SHARE_COLUMNS}
SHIFTED = {
    "id": "-id - %(numbers)s",
    "bundle_id": "-bundle_id - %(numbers)s",
    "sequence": "sequence - %(numbers)s",
    **{name: f"{name} - %(days)s" for name in ("trade_date", "published_at", "period_start", "period_end")},
    "covers": "tstzmultirange(tstzrange(period_start - %(days)s, period_end - %(days)s))",
}


def leave_room() -> None:
    """For the earlier days that are made up afterwards, which need lower sequence numbers."""
    ledger.skip_after_restore(timedelta(seconds=40 * DAY_OF_NUMBERS / ledger.MAX_ENTRIES_A_SECOND))


def run(bench: Bench, day: date, token: str, sc: str) -> None:
    first = Bundle.objects.filter(flags__contains=["after_restore"]).latest("sequence")
    earlier = Share.objects.filter(sequence__lt=first.sequence).order_by("sequence").last()
    started = time.perf_counter()
    checked = bench.server.run(
        "verify", *(["--from-head", bytes(earlier.chain_hash).hex()] if earlier else [])
    ).stdout.split()[1]
    bench.results.add(
        f"`verify` of the day's {int(checked):,} entries and their rows", spelt(time.perf_counter() - started), ""
    )

    as_sc, as_operator = session(sc.lower()), session("benchmark")
    pages = {
        "The timeline": ("/timeline/", {}),
        "`/my/`": ("/my/", as_sc),
        "The desk": ("/desk/", as_operator),
        "An SC's feed": (
            f"/api/v1/publications/?after={ledger.position() - 20_000}",
            {"Authorization": f"Bearer {token}"},
        ),
    }

    def times() -> dict[str, float]:
        with connection.cursor() as cursor:
            cursor.execute(f"VACUUM ANALYZE {', '.join(TABLES)}")
        # Each of the web server's connections must first learn of the changed table.
        for _ in range(WEB_WORKERS.get() * WEB_THREADS.get()):
            bench.public.fetch(pages["An SC's feed"][0], **pages["An SC's feed"][1])
        return {
            name: median_seconds(
                lambda page: bench.public.fetch(page[0], **page[1]), [page] * (bench.sizes.repeats + 1)
            )[0]
            for name, page in pages.items()
        }

    with_a_day = times()
    _add_earlier_days(day, first.sequence, bench.sizes.ledger_days - 1)
    for name, seconds in times().items():
        bench.results.within(
            f"{name}, with {bench.sizes.ledger_days} days of such a ledger", seconds, "with one", with_a_day[name], 2
        )


def session(name: str) -> dict[str, str]:
    browser = Browser()
    browser.force_login(User.objects.get(username=name))
    return {"Cookie": browser.cookies.output(attrs=[], header="", sep=";").strip()}


def _add_earlier_days(day: date, first: int, count: int) -> None:
    """Copy the day's entries, with no rows behind them. The indexes are rebuilt afterwards, which is quicker."""
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE TEMP TABLE day_of_publishing_publication AS SELECT * FROM publishing_publication"
            " WHERE sequence >= %s AND trade_date = %s AND kind = 'release'",
            [first, day],
        )
        cursor.execute(
            "CREATE TEMP TABLE day_of_publishing_share AS SELECT * FROM publishing_share"
            " WHERE bundle_id IN (SELECT id FROM day_of_publishing_publication)"
        )
        indexes = cursor.execute(PLAIN_INDEXES, [list(TABLES)]).fetchall()
        cursor.execute("SET session_replication_role = replica; SET maintenance_work_mem = '1GB'")
        cursor.execute(f"DROP INDEX {', '.join(name for name, _ in indexes)}")
        for back in range(count, 0, -1):
            for table, columns in TABLES.items():
                values = ", ".join(SHIFTED.get(name, name) for name in columns)
                copy = f"INSERT INTO {table} ({', '.join(columns)}) SELECT {values} FROM day_of_{table}"
                cursor.execute(copy, {"numbers": back * DAY_OF_NUMBERS, "days": timedelta(days=back)})
        for _, definition in indexes:
            cursor.execute(definition)
