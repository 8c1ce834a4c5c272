"""Every process of the benchmark runs on one shifted clock, on a fixed day."""

import os
import time
from datetime import datetime

import time_machine

SHIFT = "BENCHMARK_CLOCK_SHIFT"
NOON = datetime.fromisoformat("2025-02-26T12:00-08:00")
EVENING = datetime.fromisoformat("2025-02-26T22:46-08:00")
"""All the day's runs are past their embargo. The last look ahead into an hour whose market closes at 22:45."""


def shift_to(moment: datetime) -> str:
    """The value of SHIFT that makes it that moment now."""
    return str(moment.timestamp() - _real_time())


def follow_shift() -> None:
    time_machine.travel(_real_time() + float(os.environ[SHIFT])).start()
    time.time()  # it starts ticking when first read, and the processes must agree


def _real_time() -> float:
    hatch = time_machine.escape_hatch
    return hatch.time.time() if hatch.is_travelling() else time.time()
