"""The simulated clock, under which a new demo runs the day before its first start."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from unittest import mock

from django.utils import timezone

from publishing.models import Fact

SIMULATED, OPENED = "simulated", "demo:opened"


@contextmanager
def set_to(moment: datetime) -> Iterator[None]:
    """Stop this process's clock at a past moment. No setting, command or request leads here but `gridpost demo`."""
    if not Fact.read(SIMULATED) or Fact.read(OPENED):
        raise RuntimeError("The clock can be simulated only in a demo that has not yet opened.")
    if moment > timezone.now():
        raise ValueError("A simulated clock may not run ahead of the true one, since the ledger could not go back.")
    with mock.patch.object(timezone, "now", lambda: moment):
        yield
