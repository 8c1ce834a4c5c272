from datetime import timedelta

import polars as pl
from django.utils import timezone

from publishing import calendar, tasks
from publishing.calendar import Grain
from publishing.models import DayBlock, RunBlock
from tests.support import DAY, body, prices, publish


def test_a_finished_days_runs_are_merged_and_every_answer_stays_the_same(public, clock, settings):
    settings.GRIDPOST_CACHE_BYTES = 0
    rows = pl.DataFrame(prices(nodes=[f"N{n}" for n in range(20)], market="RTD", grain=Grain.FIVE_MINUTES))
    runs = rows.partition_by("interval_start")[:3]
    clock.set("2026-07-15T12:00Z")
    for run in runs:
        publish("lmp-rtd", run)
    before = calendar.iso(timezone.now())
    clock.advance(timedelta(minutes=1))
    publish("lmp-rtd", runs[1].head(1).with_columns(pl.col("lmp", "energy") + 1), reason="A bad meter")
    urls = [f"/api/v1/oasis/lmp-rtd.csv?date={DAY}{rest}" for rest in ("", "&node=N0", f"&as_of={before}")]
    answers = [body(public.get(url)) for url in urls]

    tasks.merge_blocks()
    assert (RunBlock.objects.count(), DayBlock.objects.count()) == (4, 0), "the day is not over"
    clock.set("2026-07-16T07:00Z")
    tasks.merge_blocks()

    assert (RunBlock.objects.count(), DayBlock.objects.count()) == (0, 3)
    assert [body(public.get(url)) for url in urls] == answers
    assert len(set(answers)) == 3


def test_a_live_days_runs_are_gathered_once_and_not_written_again(public, clock, settings):
    settings.GRIDPOST_CACHE_BYTES = 0
    runs = pl.DataFrame(prices(nodes="AB", market="RTD", grain=Grain.FIVE_MINUTES)).partition_by("interval_start")
    url, gathered = f"/api/v1/oasis/lmp-rtd.csv?date={DAY}&node=B", []
    clock.set("2026-07-15T20:00Z")
    for hour in (runs[:12], runs[12:24]):
        for run in hour:
            publish("lmp-rtd", run)
        answer = body(public.get(url))
        tasks.merge_blocks()
        assert body(public.get(url)) == answer
        gathered.append(set(RunBlock.objects.values_list("pk", flat=True)))

    assert list(map(len, gathered)) == [1, 2]
    assert gathered[0] < gathered[1]
