from publishing import calendar, derive, staging
from publishing.staging import maintenance
from publishing.support import locks
from publishing.support.sweeps import RELEASES, sweep
from publishing.timeline import alerts
from publishing.tracking import board, watch
from publishing.webhooks import delivery


# On several threads, so that one large release does not keep the next waiting.
@sweep(every=0.5, queue=RELEASES, threads=3)
def release_due() -> None:
    staging.release_due()


@sweep(every=1)
def derive_reports() -> None:
    derive.catch_up(wait=False)


@sweep(every=0.5, threads=2)
def derive_live_reports() -> None:
    """The dates that a market is running for have threads of their own, so that no backfill delays them."""
    derive.catch_up(since=calendar.today() - calendar.DAY, wait=False)


@sweep(every=60)
def merge_blocks() -> None:
    with locks.alone("merge") as first:
        if first:
            maintenance.merge_finished_days()


@sweep(every=5, name="publishing.timeline.tasks.watch_deadlines")
def watch_deadlines() -> None:
    watch.watch()


@sweep(every=30)
def prepare_timeline() -> None:
    board.prepare_today()


@sweep(every=5, name="publishing.timeline.tasks.send_alerts")
def send_alerts() -> None:
    watch.report_refusals()
    alerts.deliver()


@sweep(every=1, name="publishing.timeline.tasks.deliver_webhooks")
def deliver_webhooks() -> None:
    delivery.deliver()
