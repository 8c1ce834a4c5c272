"""What every page's masthead needs."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from gridpost.site.links import Link
from publishing.access.viewers import viewer_of
from publishing.declare import SC
from publishing.models import Fact
from publishing.viewers import ANONYMOUS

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
        "sections": SimpleLazyObject(lambda: _sections(request)),
    }


def _sections(request: HttpRequest) -> list[Link]:
    # An error page may be drawn before the request has reached the sign-in middleware.
    viewer = viewer_of(request) if hasattr(request, "user") else ANONYMOUS
    paths = dict(SECTIONS)
    if viewer.entities(SC.kind):
        paths["My results"] = "/my/"
    if viewer.is_operator:
        paths["Desk"] = "/desk/"
    here = request.path.strip("/").partition("/")[0]
    return [Link(label, path, path.strip("/") == here) for label, path in paths.items()]
