"""What the timeline expects of a period that has no rows."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone

from publishing.declare import Report


def expectation(report: Report, markets: Sequence[str], start: datetime, end: datetime) -> tuple[str, str] | None:
    """("not_yet_due" or "late", a sentence). Never depends on what is held, or on anyone's private rows."""
    if start > timezone.now():
        return "not_yet_due", "This period is not yet due."
    return None
