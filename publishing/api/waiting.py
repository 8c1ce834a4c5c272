"""`wait=SECONDS`: a request that has nothing new is answered when there is something, or at the end of the wait.

A view never waits. It answers at once, and leaves a `Ticket` that says whether the answer has anything new, and which
ledger entries could change it. Whoever holds the request throws an empty answer away, and puts the whole request to
Django again after such an entry, or when the time is up. So what is sent has always just passed every check.

Gridpost's web server holds requests on its event loop (`gridpost.web.waiters`). Under any other, `middleware` does.
"""

import time
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, QueryDict
from drf_spectacular.utils import OpenApiParameter

from publishing import ledger
from publishing.access import credentials, tokens
from publishing.access.credentials import Handler
from publishing.access.models import Token
from publishing.access.viewers import viewers_with
from publishing.api import params
from publishing.declare import PUBLIC
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import ANONYMOUS, Viewer
from publishing.ledger import news
from publishing.support.conf import Setting

LONGEST_WAIT = Setting("GRIDPOST_WAIT_SECONDS", 300, "The longest `wait` that a request may ask for.")
# Other servers commonly kill a request at 30 seconds.
LONGEST_ON_A_THREAD = 25
POLL_SECONDS = 0.2
POSITION_HEADER = "Gridpost-Sequence"
PARAMETER = OpenApiParameter(
    "wait", int, description="With nothing new, answer as soon as there is something, or empty after so many seconds."
)

# These are keys of the WSGI environment, which a client cannot set.
CAN_HOLD = "gridpost.can_hold"
REPEATED = "gridpost.repeated"
TICKET = "gridpost.ticket"

SHAPING_HEADERS = ("Accept", "Accept-Encoding", "If-Match", "If-None-Match")


@dataclass(frozen=True)
class Ticket:
    has_news: bool
    seconds: int
    position: int
    """The answer takes in every entry up to this one."""
    interest: news.Interest
    query: str
    """The query string to ask again with."""
    question: Hashable
    """Requests for which this is equal get the same answer."""
    caller: Hashable
    """The credentials that were sent."""
    token: Token | None
    reader: Viewer
    reads_rows: bool
    """Such an answer costs many times one that reads only the ledger."""


class Wait:
    """Make it before reading anything, so that an entry which comes during the reading is not missed."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.seconds = params.whole_number(request.GET, "wait", 0, most=LONGEST_WAIT.get())
        self.position = ledger.position() if self.seconds else 0

    def note(
        self,
        viewer: Viewer,
        *,
        after: int,
        has_news: bool,
        slugs: Collection[str] = (),
        first_date: date | None = None,
        last_date: date | None = None,
        reads_rows: bool = False,
    ) -> None:
        """Say what the answer is about. It must depend only on the URL and the viewer."""
        if not self.seconds:
            return
        request, given = self.request, self.request.GET.copy()
        # `latest` must go on meaning what it meant when the request came.
        given["after"] = str(after)
        query = given.urlencode()
        del given["wait"]

        reader = _reader(viewer, slugs)
        token = credentials.token_of(request)
        caller = _credentials(request)
        question = (
            request.method,
            request.build_absolute_uri(request.path),
            given.urlencode(),
            tuple(request.headers.get(name) for name in SHAPING_HEADERS),
            reader,
            # A private read is on the audit trail with its address.
            viewer.address if reader.name else "",
            # Only tokens can be checked again without a whole request.
            "a token" if token else caller,
        )
        rights = None if reader.reads_all else reader.rights
        request.META[TICKET] = Ticket(
            has_news=has_news,
            seconds=self.seconds,
            position=self.position,
            interest=news.Interest(frozenset(slugs), rights, first_date or date.min, last_date or date.max),
            query=query,
            question=question,
            caller=caller,
            token=token,
            reader=reader,
            reads_rows=reads_rows,
        )


def is_repeated(request: HttpRequest) -> bool:
    """True when a held request is put to Django again. The client has sent only one."""
    return REPEATED in request.META


def parse_after(given: QueryDict, latest: Callable[[], int]) -> int:
    if params.single(given, "after") == params.LATEST:
        return latest()
    try:
        return params.whole_number(given, "after", 0)
    except params.BadParameter:
        raise params.BadParameter("after", f"after must be one sequence number, 0 or {params.LATEST}.") from None


def repeat_of(ticket: Ticket) -> dict[str, Any]:
    """What to change in a request's environment, to put it to Django again."""
    return {REPEATED: True, "QUERY_STRING": ticket.query}


def unchanged(tickets: Collection[Ticket]) -> list[Ticket]:
    """Those whose token is still good, with the rights that it had. Only they may be given another caller's answer."""
    found = tokens.by_digests([ticket.token.digest for ticket in tickets if ticket.token])
    viewers = {(token.digest, token.expiry): viewer for token, viewer in zip(found, viewers_with(found), strict=True)}
    kept = []
    for ticket in tickets:
        # A reply states its token's expiry, so a token that has been rotated needs a new one.
        viewer = ticket.token and viewers.get((ticket.token.digest, ticket.token.expiry))
        if viewer and _reader(viewer, ticket.interest.reports) == ticket.reader:
            kept.append(ticket)
    return kept


def middleware(get_response: Handler) -> Handler:
    """Hold a request on its thread, where the server cannot do better. It goes outside whatever finds the caller."""

    def respond(request: HttpRequest) -> HttpResponseBase:
        started = time.monotonic()
        response = get_response(request)
        while CAN_HOLD not in request.META and (ticket := request.META.pop(TICKET, None)):
            deadline = started + min(ticket.seconds, LONGEST_ON_A_THREAD)
            if ticket.has_news or time.monotonic() >= deadline:
                break
            _sleep_until_news(ticket, deadline)
            request.META.pop(credentials.CHECKED_TOKEN, None)
            request.META.update(repeat_of(ticket))
            request.GET = QueryDict(ticket.query)
            response = get_response(request)
        return response

    return respond


def _sleep_until_news(ticket: Ticket, deadline: float) -> None:
    seen = ticket.position
    while (seconds_left := deadline - time.monotonic()) > 0:
        time.sleep(min(POLL_SECONDS, seconds_left))
        position = ledger.position()
        if position != seen and news.between(seen, position).concerns(ticket.interest):
            return
        seen = position


def _reader(viewer: Viewer, slugs: Collection[str]) -> Viewer:
    """The viewer, as far as it matters to the answer. Public reports read the same to all but operators."""
    is_all_public = bool(slugs) and all(audience == PUBLIC for slug in slugs for audience in REPORTS[slug].audiences)
    if viewer.rights == ANONYMOUS.rights or (is_all_public and not viewer.reads_all):
        return ANONYMOUS
    return replace(viewer, address="")


def _credentials(request: HttpRequest) -> Hashable:
    certificate = tuple(request.headers.get(name) for name in ("X-Client-Verify", "X-Client-Certificate"))
    # A certificate counts only if a trusted proxy sent it.
    proxy = request.META.get("REMOTE_ADDR") if certificate[1] else None
    return request.headers.get("Authorization"), request.COOKIES.get(settings.SESSION_COOKIE_NAME), certificate, proxy
