from publishing.intake import inbox
from publishing.support import locks
from publishing.support.sweeps import sweep


@sweep(every=1)
def empty_inbox() -> None:
    if inbox.waiting():
        with locks.alone("inbox") as first:
            if first:
                inbox.take_in()
