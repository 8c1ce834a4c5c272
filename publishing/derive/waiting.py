"""A public total waits while one of its private inputs does.

Say that nine owners' awards are submitted together, and one of them is held. If the total of eight went out now and
the total of nine later, the step between the two would be the ninth owner's award.
"""

from datetime import date

from django.db.models import Exists, OuterRef

from publishing import ledger
from publishing.derive.derivation import Derivation
from publishing.models import Bundle, Draft, Publication
from publishing.support.fields import Span


def spans_of(derivation: Derivation, day: date | None) -> list[Span]:
    """Return the parts of a date that may not be derived yet."""
    private = [report.slug for report in derivation.inputs if not report.is_public and report.fits_in_days]
    if not (day and private and derivation.output.is_public):
        return []
    spans = []
    for draft in _missed_drafts(private, day):
        # The derivation's own rules say what an entry bears on, so they are asked about the entry that it will become.
        period = {"period_start": draft.covers[0][0], "period_end": draft.covers[-1][1], "covers": draft.covers}
        coming = Publication(report=draft.report, market=draft.market, trade_date=day, owners=draft.owners, **period)
        if day in derivation.affects(coming):
            spans.append(derivation.span(coming, day))
    return spans


def _missed_drafts(slugs: list[str], day: date) -> list[Draft]:
    """Return one of each shape of the waiting drafts that a total would be short of.

    A lone correction is not among them. Its step shows whenever it goes out, so nothing is gained by waiting for it.
    """
    lane = {name: OuterRef(name) for name in ("report", "market", "trade_date", "owners")}
    corrects = Exists(ledger.active_releases().filter(**lane, covers__overlaps=OuterRef("covers")))
    is_left_behind = Exists(Bundle.objects.filter(submission=OuterRef("submission"), report=OuterRef("report")))
    pending = Draft.objects.filter(report__in=slugs, trade_date=day, status__in=Draft.PENDING)
    return list(pending.filter(~corrects | is_left_behind).distinct("report", "market", "covers"))
