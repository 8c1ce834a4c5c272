"""Word of long work, at most every two seconds."""

import time
from collections.abc import Callable


def progress_to(write: Callable[[str], None], verb: str) -> Callable[[str], None]:
    last = time.monotonic()

    def report(step: str) -> None:
        nonlocal last
        if time.monotonic() - last > 2:
            last = time.monotonic()
            write(f"{verb} {step}...")

    return report
