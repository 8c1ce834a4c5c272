"""What every page's masthead needs."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from participants.core import navigation
from publishing.access.viewers import viewer_of
from publishing.declare import SC
from publishing.declare.viewers import ANONYMOUS
from publishing.models import Fact
from publishing.web.links import Link

SECTIONS = {
    "Today": "/",
    "Map": "/map/",
    "Nodes": "/nodes/",
    "Constraints": "/constraints/",
    "OASIS": "/oasis/",
    "CMRI": "/cmri/",
    "Timeline": "/timeline/",
}


def context(request: HttpRequest) -> dict[str, Any]:
    return {
        "simulated": SimpleLazyObject(lambda: bool(Fact.read("simulated"))),
        "demo_filling": SimpleLazyObject(lambda: Fact.read("demo:filling") or ""),
        "sections": SimpleLazyObject(lambda: _sections(request)),
        "participant_pages": SimpleLazyObject(lambda: _participant_pages(request)),
    }


def _participant_pages(request: HttpRequest) -> list[Link]:
    return [Link(label, path, request.path.startswith(path)) for label, path in navigation.pages().items()]


def _sections(request: HttpRequest) -> list[Link]:
    # An error page may be drawn before the request has reached the sign-in middleware.
    viewer = viewer_of(request) if hasattr(request, "user") else ANONYMOUS
    paths = dict(SECTIONS)
    if viewer.entities(SC.kind):
        paths["My results"] = "/my/"
    if first_page := navigation.first_page(viewer):
        paths["Submit"] = first_page
    if viewer.is_operator:
        paths["Desk"] = "/desk/"
    here = _section_of(request.path)
    return [Link(label, path, _section_of(path) == here) for label, path in paths.items()]


def _section_of(path: str) -> str:
    return path.strip("/").partition("/")[0]
