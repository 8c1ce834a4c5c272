from publishing import locks
from publishing.intake import inbox
from publishing.sweeps import sweep


@sweep(every=1)
def empty_inbox() -> None:
    if inbox.waiting():
        with locks.alone("inbox") as first:
            if first:
                inbox.take_in()
