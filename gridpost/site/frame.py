"""What every page's masthead needs."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from publishing.access.viewers import viewer_of
from publishing.models import Fact


class Link(NamedTuple):
    label: str
    url: str
    is_current: bool = False


def context(request: HttpRequest) -> dict[str, Any]:
    return {
        "simulated": SimpleLazyObject(lambda: bool(Fact.read("simulated"))),
        "sections": SimpleLazyObject(lambda: _sections(request)),
    }


def _sections(request: HttpRequest) -> list[Link]:
    paths = {"Today": "/", "OASIS": "/oasis/", "CMRI": "/cmri/", "Nodes": "/nodes/", "Timeline": "/timeline/"}
    # An error page may be drawn before the request has reached the sign-in middleware.
    if hasattr(request, "user") and viewer_of(request).is_operator:
        paths["Desk"] = "/desk/"
    here = request.path.strip("/").partition("/")[0]
    return [Link(label, path, path.strip("/") == here) for label, path in paths.items()]
