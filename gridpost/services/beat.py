"""Celery's scheduler, made to stop sending sweeps that no worker is taking."""

import time
from functools import cached_property
from typing import Any

from celery import beat

MAX_WAITING = 100
"""Messages in one queue. A running worker takes each as it comes, so only a queue with none gets near this."""


class Scheduler(beat.Scheduler):
    """Redis and the embedded broker keep an expired message until a worker comes to discard it."""

    def install_default_entries(self, data: Any) -> None:
        """Celery would add a nightly cleaning of results, and no task keeps any."""

    def tick(self, *_: Any, **__: Any) -> float:
        """Send what is due, and return how long to sleep.

        Celery's own loop wakes early for each entry and spins until its time, which costs more than the sweeps do.
        """
        now = time.monotonic()
        for name, due in self._next_times.items():
            if due <= now:
                every = self._seconds_between(name)
                # Turns that were missed are skipped. The rest stay in step, so that one waking serves many sweeps.
                self._next_times[name] = now + every - (now - due) % every
                self.apply_entry(self.schedule[name], self.producer)
        return min(self._next_times.values(), default=now + 60) - time.monotonic()

    @cached_property
    def _next_times(self) -> dict[str, float]:
        """The most frequent sweeps come first, since they are the most urgent."""
        now = time.monotonic()
        return {name: now + self._seconds_between(name) for name in sorted(self.schedule, key=self._seconds_between)}

    def _seconds_between(self, name: str) -> float:
        schedule: Any = self.schedule[name].schedule
        return float(schedule.seconds)

    def apply_entry(self, entry: beat.ScheduleEntry, producer: Any = None) -> None:
        queue = (entry.options or {}).get("queue", self.app.conf.task_default_queue)
        if self._waiting(queue) < MAX_WAITING:
            super().apply_entry(entry, producer)

    def _waiting(self, name: str) -> int:
        queue: Any = self.app.amqp.queues[name]
        try:
            return int(queue(self.connection.default_channel).queue_declare().message_count)
        except Exception:  # each transport has its own
            # Sending is what reports a lost connection, and makes a new one.
            return 0
