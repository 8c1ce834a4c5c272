"""What a calculation had to leave out, for the operator."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

from publishing.declare import Report
from publishing.timeline import alerts
from reference_levels import timetable
from reference_levels.calculations.working import Awaited, BadInput, NotCalculatedYet

MAX_NAMED = 50


@dataclass
class Problems:
    report: Report
    day: date
    subjects: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def note(self, subject: str, message: str) -> None:
        self.subjects[message].add(subject)

    @contextmanager
    def sparing_the_rest(self, subject: str) -> Iterator[None]:
        try:
            yield
        except NotCalculatedYet:
            pass
        except BadInput as error:
            if not isinstance(error, Awaited) or timetable.is_past_cutoff(self.day, "RTM"):
                self.note(subject, f"not published, because {error}")
        except ArithmeticError:
            self.note(subject, "not published, because a number in its inputs is out of range")

    def tell_operator(self) -> None:
        """One alert for each cause, however many resources share it and however often it is met."""
        for message, subjects in self.subjects.items():
            named = sorted(subjects)
            more = f" and {len(named) - MAX_NAMED:,} more" if len(named) > MAX_NAMED else ""
            body = f"{', '.join(named[:MAX_NAMED])}{more}: {message}."
            key = f"reference-levels {self.report.slug} {self.day} {hashlib.sha256(body.encode()).hexdigest()}"
            alerts.raise_alert(key, f"{self.report.slug} for {self.day} has missing or invalid inputs", body)
