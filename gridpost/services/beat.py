"""Celery's scheduler, made to stop sending sweeps that no worker is taking."""

from typing import Any

from celery import beat

MAX_WAITING = 100
"""Messages in one queue. A running worker takes each as it comes, so only a queue with none gets near this."""


class Scheduler(beat.Scheduler):
    """Redis and the embedded broker keep an expired message until a worker comes to discard it."""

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
