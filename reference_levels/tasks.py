from publishing import derive, locks
from publishing.sweeps import sweep
from reference_levels import daily


@sweep(every=10)
def calculate_on_schedule() -> None:
    with locks.alone("derive", wait=True):
        # First, so that a change made by a corrected input is put down to that input and not to the clock.
        derive.catch_up()
        daily.run_due()
