"""The tabs of the participants' pages, which all lie under /submit/ and extend participants/base.html."""

from django.urls import NoReverseMatch, reverse

from publishing.access.models import Grant
from publishing.declare import SC
from publishing.declare.viewers import Viewer

ROUTES = {"Bids": "bids", "Trades": "trades", "Change requests": "change-requests", "Dispatch": "dispatch"}


def pages() -> dict[str, str]:
    paths = {}
    for label, route in ROUTES.items():
        try:
            paths[label] = reverse(route)
        except NoReverseMatch:
            continue
    return paths


def first_page(viewer: Viewer) -> str | None:
    """Where the masthead leads. None if nobody may send for the viewer's SCs, as where only results are published."""
    held = viewer.entities(SC.kind)
    if not held and not viewer.is_operator:
        return None
    senders = Grant.objects.filter(may_submit=True)
    if not viewer.is_operator:
        senders = senders.filter(entity__code__in=held)
    return next(iter(pages().values()), None) if senders.exists() else None
