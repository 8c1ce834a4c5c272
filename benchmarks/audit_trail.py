"""The disk that the audit trail takes: python -m benchmarks.audit_trail

It fills a scratch installation with simulated reads by 200 coordinators, written and completed as a download's are.
"""

import os
import random
import tempfile
from datetime import date, timedelta

import django

READS = 50_000
OWNERS = 200


def measure() -> None:
    from django.db import connection

    from publishing import calendar
    from publishing.access import audit, trail
    from publishing.declare.catalogue import REPORTS
    from publishing.declare.query import Query
    from publishing.declare.viewers import Viewer

    chance, report = random.Random(1), REPORTS["da-generation-results"]
    with connection.cursor() as cursor:
        cursor.execute("SET synchronous_commit = off")
        for number in range(READS):
            code = f"SC{chance.randrange(OWNERS):03}"
            viewer = Viewer(f"etl@{code.lower()}", frozenset({"public", "sc", f"sc:{code}"}), "198.51.100.17")
            start, end = calendar.day_bounds(date(2026, 7, 1) + timedelta(days=chance.randrange(30)))
            query = Query(start=start, end=end, filters={"schedule_type": ["CLEARED"]})
            with audit.reading(viewer, report, query) as tally:
                tally.rows = tally.shares[f"sc:{code}"] = 240
            if number % 5000 == 0:
                cursor.execute("VACUUM access_auditevent")  # In service, autovacuum does this.
    size = trail.size()
    print(
        f"{size.events:,} reads take {size.bytes / 1e6:.1f} MB with indexes: {size.bytes / size.events:.0f} bytes each"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(GRIDPOST_HOME=home, DJANGO_SETTINGS_MODULE="gridpost.settings", DATABASE_URL="")
        django.setup()
        from gridpost.services import database

        with database.running():
            database.migrate()
            measure()


if __name__ == "__main__":
    main()
