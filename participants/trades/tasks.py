from participants.trades import feed, timetable
from publishing import locks
from publishing.sweeps import sweep


@sweep(every=2)
def run_trades() -> None:
    with locks.alone("trades") as first:
        if first:
            timetable.run_due()
            feed.publish_changes()
