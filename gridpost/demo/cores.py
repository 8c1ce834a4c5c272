"""A second process for the first start. Submitting many small tables is Python's work, so a thread would not help."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import django

Share = TypeVar("Share")
_second: list[ProcessPoolExecutor] = []
_asides: list[Future[None]] = []


@contextmanager
def two() -> Iterator[None]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), django.setup) as process:
        _second.append(process)
        try:
            yield
            for job in _asides:
                job.result()
        finally:
            _second.clear()
            _asides.clear()


def aside(work: Callable[[], None]) -> None:
    """Inside `two`: done by the time that ends."""
    _asides.append(_second[0].submit(work))


def both(work: Callable[[Share], None], mine: Share, theirs: Share) -> None:
    """Side by side inside `two`, and otherwise in turn."""
    coming = _second[0].submit(work, theirs) if _second else None
    work(mine)
    if coming:
        coming.result()
    else:
        work(theirs)
