from participants.ads import issuing, listing
from publishing import locks
from publishing.access.viewers import any_may_submit
from publishing.sweeps import sweep


@sweep(every=2)
def run_instructions() -> None:
    with locks.alone("ads") as first:
        if not first:
            return
        if any_may_submit():
            issuing.follow_results()
        issuing.time_out()
        listing.publish_changes()
