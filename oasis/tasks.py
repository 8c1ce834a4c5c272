from oasis.mirror import following
from publishing.support import locks
from publishing.support.sweeps import sweep


@sweep(every=1)
def follow_upstreams() -> None:
    with locks.alone("follow") as first:
        if first:
            following.catch_up()
