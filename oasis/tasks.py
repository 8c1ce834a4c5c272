from oasis.mirror import following
from publishing import locks
from publishing.sweeps import sweep


@sweep(every=1)
def follow_upstreams() -> None:
    with locks.alone("follow") as first:
        if first:
            following.catch_up()
