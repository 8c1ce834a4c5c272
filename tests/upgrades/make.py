"""Write this release's data for later releases to open: `python -m tests.upgrades.make`.

Run it once for each release, and never again for that release. It makes a folder named for the version, holding a
backup of simulated data in every report, and the rows that the release gave for it. It also fixes the places of
the release's columns.
"""

import gzip
import json
import os
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import django
import time_machine

DAY = date(2023, 11, 5)  # 25 hours long, and past every embargo
MADE_AT, RELEASE_AT = datetime(2026, 7, 16, 12, tzinfo=UTC), datetime(2026, 7, 17, 12, tzinfo=UTC)


def answers(slug, as_of=None):
    from publishing import gate
    from publishing.declare.catalogue import REPORTS
    from publishing.declare.query import Query
    from publishing.declare.viewers import SYSTEM
    from publishing.render.text import json_rows

    return json.loads(json_rows(gate.read(SYSTEM, REPORTS[slug], Query(as_of=as_of)).frame()))


def fill(clock):
    import polars as pl

    from publishing.access import accounts
    from publishing.calendar import Grain
    from publishing.declare.catalogue import REPORTS
    from publishing.declare.samples import sample_rows
    from publishing.repairs import withdrawal
    from publishing.staging import maintenance
    from tests.support import awards, prices, publish

    stored = [report for report in REPORTS.values() if not report.generate]
    for report in stored:
        publish(report, sample_rows(report, DAY, intervals=2), accept_mismatch=True)
    accounts.add_user("alice", grants=["sc:SC_1"])
    publish("lmp-dam", prices(DAY, nodes=["A", "B"]))
    runs = pl.DataFrame(prices(DAY, nodes=["A", "B"], market="RTD", grain=Grain.FIVE_MINUTES)).head(8)
    runs = runs.with_columns(ghg=-9.20077302096259, lmp=pl.col("lmp") - 9.2).partition_by("interval_start")
    for run in runs[:2]:
        publish("lmp-rtd", run)
    maintenance.merge_finished_days()
    clock.shift(timedelta(hours=1))
    withdrawal.withdraw(publish("lmp-rtd", runs[2]).publications, reason="A withdrawal", submitter="test")
    publish("lmp-rtd", runs[3])
    publish("lmp-dam", prices(DAY, nodes=["A"], energy=40.0), replace=True, reason="A correction")
    many_owners = [row for number in range(20) for row in awards(f"B{number:02}", f"UNIT_{number}", DAY)[:2]]
    bundled = publish("da-generation-results", many_owners).publications
    withdrawal.withdraw(bundled[2:12], reason="Part of a bundle", submitter="test")
    publish("lmp-dam", prices(DAY, nodes=["HELD"]), release_at=RELEASE_AT)
    return {
        "now": {report.slug: answers(report.slug) for report in stored},
        "before": {slug: answers(slug, MADE_AT) for slug in ("lmp-dam", "lmp-rtd")},
    }


def main():
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(GRIDPOST_HOME=home, DJANGO_SETTINGS_MODULE="gridpost.settings", DATABASE_URL="")
        django.setup()
        from gridpost import __version__
        from gridpost.operations import backup
        from gridpost.services import database
        from publishing.declare import released
        from publishing.declare.catalogue import REPORTS

        folder = Path(__file__).with_name(__version__)
        folder.mkdir()
        with database.running(), time_machine.travel(MADE_AT, tick=False) as clock:
            database.migrate()
            (folder / "answers.json.gz").write_bytes(gzip.compress(json.dumps(fill(clock)).encode(), mtime=0))
            backup.save(folder / "backup.zip", print)
        released.FILE.write_text("".join(f"{slug} {' '.join(REPORTS[slug].schema)}\n" for slug in sorted(REPORTS)))


if __name__ == "__main__":
    main()
