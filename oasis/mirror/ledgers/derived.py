"""A derived report that is copied is not derived here too: the source has every input, and the copy may not."""

from datetime import date

from django.db.models import Q

from oasis.models import Following, SourceDate
from publishing.declare.catalogue import REPORTS


def is_copied(slug: str, day: date | None) -> bool:
    # Its inputs may arrive before it does, so what is followed counts before anything of it has come.
    followed = Following.objects.filter(Q(reports=[]) | Q(reports__contains=[slug]), markets=[], nodes=[])
    followed = followed.filter(since__lte=day or date.max)
    if not REPORTS[slug].is_public:
        followed = followed.exclude(upstream__token="")
    copied = SourceDate.objects.filter(report=slug, trade_date=day, nodes=[])
    return followed.values("pk").union(copied.values("pk")).exists()
