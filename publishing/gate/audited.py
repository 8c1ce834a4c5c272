"""A queryset that writes the audit trail as it is fetched, so that no caller has to remember to."""

from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeVar

from django.db.models import Model, QuerySet
from django.db.models.query import ModelIterable

from publishing.declare.viewers import SYSTEM, Viewer

Row = TypeVar("Row", bound=Model)


class _Auditing(ModelIterable):  # type: ignore[type-arg]
    def __iter__(self) -> Iterator[Any]:
        rows = list(super().__iter__())
        self.queryset.audit(rows)  # type: ignore[attr-defined]
        return iter(rows)


class Audited(QuerySet[Row]):
    """Whole rows are audited when they are fetched. Counts, dates and other single values are not."""

    viewer: Viewer = SYSTEM
    subject: str = ""
    """What the audit trail says was read."""

    def read_by(self, viewer: Viewer) -> Self:
        rows = self.all()
        rows.viewer = viewer
        rows._iterable_class = ModelIterable if viewer.is_system else _Auditing
        return rows

    def about(self, subject: str) -> Self:
        rows = self.all()
        rows.subject = subject
        return rows

    def unaudited(self) -> Self:
        """For a caller that shows none of these rows, or audits what it does show."""
        rows = self.all()
        rows._iterable_class = ModelIterable
        return rows

    def audit(self, rows: Sequence[Row]) -> None:
        raise NotImplementedError

    def _clone(self) -> Any:
        clone = super()._clone()  # type: ignore[misc]
        clone.viewer, clone.subject = self.viewer, self.subject
        return clone
