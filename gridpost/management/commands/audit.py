from typing import Any

from django.core.management.base import BaseCommand

from publishing import calendar
from publishing.access import trail


class Command(BaseCommand):
    help = "Show the audit trail's size and retention."
    requires_system_checks = ()

    def handle(self, **_: Any) -> None:
        size, days = trail.size(), trail.days_kept()
        since = f", since {calendar.iso(size.oldest)}" if size.oldest else ""
        self.stdout.write(f"Events: {size.events:,}{since}")
        self.stdout.write(f"On disk: {size.bytes / 1e6:,.1f} MB")
        self.stdout.write(f"Kept: {f'for {days:,} days' if days else 'for good'} ({trail.AUDIT_DAYS.name})")
