"""What every page's masthead needs."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from gridpost.site import offered, prices
from gridpost.site.constraints import view as constraints
from participants.core import navigation
from publishing.access.sharing import REQUIRE_SIGN_IN
from publishing.access.viewers import viewer_of
from publishing.declare import SC
from publishing.declare.viewers import ANONYMOUS
from publishing.market import current
from publishing.models import Fact
from publishing.web import links
from publishing.web.links import Link

_OFFERED = (
    ("Today", "/", True),
    ("Map", "/map/", offered.MAP),
    ("Nodes", "/nodes/", offered.NODES),
    ("Constraints", "/constraints/", offered.CONSTRAINTS),
    (current().sections.public, "/oasis/", offered.PUBLIC_REPORTS),
    (current().sections.private, "/cmri/", offered.PRIVATE_REPORTS),
    ("Timeline", "/timeline/", bool(current().obligations)),
)
SECTIONS = {label: path for label, path, is_offered in _OFFERED if is_offered}
PRICE_PAGES = {
    "/map/": list(prices.EVERY_MARKET),
    "/nodes/": [market.code for market in prices.MARKETS],
    "/constraints/": list(constraints.MARKETS),
}
"""Three views of the same prices, each with the markets that it shows."""


def context(request: HttpRequest) -> dict[str, Any]:
    return {
        "definition": current(),
        "offered": offered,
        "sign_in_required": REQUIRE_SIGN_IN.get(),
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
    paths = {label: _in_view(request, path) for label, path in SECTIONS.items()}
    if offered.OWN_RESULTS and viewer.entities(SC.kind):
        paths["My results"] = "/my/"
    if first_page := navigation.first_page(viewer):
        paths["Submit"] = first_page
    if viewer.is_operator:
        paths["Desk"] = "/desk/"
    here = _section_of(request.path)
    return [Link(label, path, _section_of(path) == here) for label, path in paths.items()]


def _in_view(request: HttpRequest, path: str) -> str:
    """From one page of prices to another, the market and the hour or date are kept too."""
    given, also = request.GET, []
    if request.path in PRICE_PAGES and path in PRICE_PAGES and path != request.path:
        also.append("at" if given.get("at") else "date")
        if path != "/map/" and not given.get("at"):
            also += ["start", "end"]
        if given.get("market") in PRICE_PAGES[path]:
            also.append("market")
    return links.keeping(path, given, *also)


def _section_of(path: str) -> str:
    return path.partition("?")[0].strip("/").partition("/")[0]
