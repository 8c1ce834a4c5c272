from datetime import date, timedelta

from gridpost.demo import running
from gridpost.demo.rows import listings
from publishing import ledger
from publishing.staging import Terms, submit
from tests.support import json_rows


def test_the_coordinators_trade_and_one_instruction_is_always_waiting(caller, clock):
    needed = ("apnodes", "master-file-resources")
    tables = [table for table in listings.reference_tables(date(2026, 1, 1)) if table.report.slug in needed]
    submit(tables, Terms(submitter="test"))
    alder = caller("demo-alder", submits=["sc:ALDER"])
    caller("demo-birch", submits=["sc:BIRCH"])

    for minutes in (0, 19, 1, 1):
        clock.advance(timedelta(minutes=minutes))
        running.take_part()
        assert [row["status"] for row in json_rows(alder, "/api/v1/ads/instructions/")].count("OPEN") >= 1

    def statuses(day):
        return {(row["trade_type"], row["status"]) for row in json_rows(alder, f"/api/v1/sibr/trades/?date={day}")}

    assert statuses("2026-07-16") == {("APN", "VALID"), ("APN", "INVALID")}
    assert statuses("2026-07-17") == {("APN", "MATCHED"), ("PHY", "MATCHED"), ("APN", "ACCEPTED")}
    position = ledger.position()
    running.take_part()
    assert ledger.position() == position
