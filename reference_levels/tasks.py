from publishing import derive
from publishing.support import locks
from publishing.support.sweeps import sweep
from reference_levels import daily, timetable
from reference_levels.opportunity import runs


@sweep(every=10)
def calculate_on_schedule() -> None:
    with locks.alone("calculate", wait=True):
        # First, so that a change made by a corrected input is put down to that input and not to the clock.
        slugs = [calculation.output.slug for calculation in daily.DAILY]
        derive.catch_up(only=slugs, since=timetable.first_day())
        daily.run_due()


@sweep(every=10)
def calculate_opportunity_costs() -> None:
    """The solver holds no lock that anything else waits for, and takes one thread of a worker."""
    runs.run_due()
