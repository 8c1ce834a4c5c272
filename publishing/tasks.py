from publishing import derive, locks, staging, upkeep
from publishing.sweeps import RELEASES, sweep


@sweep(every=0.5, queue=RELEASES)
def release_due() -> None:
    staging.release_due()


@sweep(every=1)
def derive_reports() -> None:
    with locks.alone("derive") as first:
        if first:
            derive.catch_up()


@sweep(every=60)
def merge_blocks() -> None:
    with locks.alone("merge") as first:
        if first:
            upkeep.merge_finished_days()
