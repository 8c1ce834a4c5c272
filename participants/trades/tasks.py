from participants.trades import feed, timetable
from publishing.support import locks
from publishing.support.sweeps import sweep


@sweep(every=2)
def run_trades() -> None:
    with locks.alone("trades") as first:
        if first:
            timetable.run_due()
            feed.publish_changes()
