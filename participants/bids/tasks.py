from participants.bids import feed, timetable
from publishing.support import locks
from publishing.support.sweeps import sweep


@sweep(every=2)
def run_bid_timetable() -> None:
    with locks.alone("bid timetable") as first:
        if first:
            timetable.run_due()


@sweep(every=5)
def publish_bids() -> None:
    feed.publish_due()


@sweep(every=3600)
def forget_old_bids() -> None:
    timetable.forget_old()
