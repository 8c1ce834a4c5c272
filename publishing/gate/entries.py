"""Ledger entries on their way to a viewer."""

from collections.abc import Sequence
from typing import Self

from django.db.models import Exists, OuterRef, Q

from publishing import ledger
from publishing.access import audit
from publishing.declare.viewers import Viewer
from publishing.gate.audited import Audited
from publishing.models import Bundle, Publication, Share


class Entries(Audited[Publication]):
    @classmethod
    def shown_to(cls, viewer: Viewer) -> Self:
        return cls(Publication).read_by(viewer)

    def audit(self, rows: Sequence[Publication]) -> None:
        audit.ledger(self.viewer, rows)

    def active(self) -> Self:
        """Only releases that have been neither withdrawn nor pruned."""
        return self.filter(ledger.IS_ACTIVE)

    def newest_first(self) -> Self:
        """This is the order of `-sequence`, in a form that the bundles' indexes serve for any one report."""
        return self.order_by("-bundle_sequence", "-sequence")

    def with_reviews(self) -> Self:
        """Each gains `under_review`: whether its report and trade date are marked so now."""
        cleared = Share.objects.filter(target=OuterRef("pk"))
        marks = Bundle.objects.filter(~Exists(cleared), kind=Publication.Kind.REVIEW, report=OuterRef("report"))
        on_its_date = Q(trade_date=OuterRef("trade_date")) | Q(trade_date=None)
        return self.annotate(under_review=Exists(marks.filter(on_its_date)))
