"""Ledger rows on their way to a viewer. Fetching them writes the audit trail, so no caller has to remember to."""

from collections.abc import Iterator
from typing import Any, Self

from django.db.models import Exists, OuterRef, Q
from django.db.models.query import ModelIterable

from publishing import ledger
from publishing.access import audit
from publishing.models import Bundle, Publication
from publishing.models.numbers import InOrderOfBundles
from publishing.viewers import SYSTEM, Viewer


class _AuditedRows(ModelIterable):  # type: ignore[type-arg]
    def __iter__(self) -> Iterator[Publication]:
        publications = list(super().__iter__())
        audit.ledger(self.queryset.viewer, publications)  # type: ignore[attr-defined]
        return iter(publications)


class Entries(InOrderOfBundles[Publication]):
    """Whole rows are audited when fetched. Counts, dates and other single values are not."""

    viewer: Viewer = SYSTEM

    @classmethod
    def shown_to(cls, viewer: Viewer) -> Self:
        entries = cls(Publication)
        entries.viewer = viewer
        if not viewer.is_system:
            entries._iterable_class = _AuditedRows
        return entries

    def _clone(self) -> Any:
        clone = super()._clone()  # type: ignore[misc]
        clone.viewer = self.viewer
        return clone

    def active(self) -> Self:
        """Only releases that have been neither withdrawn nor pruned."""
        return self.filter(ledger.IS_ACTIVE)

    def with_reviews(self) -> Self:
        """Each gains `under_review`: whether its report and trade date are marked so now."""
        cleared = Bundle.objects.filter(target=OuterRef("pk"))
        marks = Bundle.objects.filter(~Exists(cleared), kind=Publication.Kind.REVIEW, report=OuterRef("report"))
        on_its_date = Q(trade_date=OuterRef("trade_date")) | Q(trade_date=None)
        return self.annotate(under_review=Exists(marks.filter(on_its_date)))

    def unaudited(self) -> Self:
        """For a caller that shows none of these rows, or audits what it does show."""
        entries = self.all()
        entries._iterable_class = ModelIterable
        return entries
