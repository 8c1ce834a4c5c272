"""Who may send for a Scheduling Coordinator. A refusal goes on the audit trail.

Call these outside any transaction, or a refusal would take its own record with it.
"""

from collections import Counter
from dataclasses import dataclass

from django.http import HttpRequest

from participants.core import limits
from publishing import gate
from publishing.access import audit, credentials
from publishing.access.viewers import submits_for, viewer_of
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import Viewer
from publishing.support.faults import BadParameter

GUI, WEB_SERVICES = "GUI", "WEB_SERVICES"
FORMER_SENDER = "the operator"
"""Reassigning puts this in place of the wrong owner's account names."""


@dataclass(frozen=True)
class Sender:
    viewer: Viewer
    sc: str
    channel: str = WEB_SERVICES

    @property
    def name(self) -> str:
        return self.viewer.name

    def record(self, action: str, detail: str = "", *, rows: int | None = None) -> None:
        """Put what was sent on the SC's audit trail. Call it in the transaction that stores it."""
        audit.record(self.viewer, action, detail, owners=[owner_right(SC.kind, self.sc)], rows=rows)


def require_right(request: HttpRequest) -> list[str]:
    """The SCs that the caller may send for. One with none is refused, before its body is read."""
    allowed = submits_for(request)
    if not allowed:
        gate.refuse(viewer_of(request), "Sending takes an account that may submit and, for a script, a token made to.")
    return allowed


def admit(request: HttpRequest, sc: object) -> Sender:
    """Raises what the API answers with 400, 401, 403 or 429. Another SC is refused alike whether or not it exists."""
    allowed, viewer = require_right(request), viewer_of(request)
    if not sc or not isinstance(sc, str):
        raise BadParameter("sc", "sc must name the Scheduling Coordinator that is sending.", allowed)
    if sc not in allowed:
        gate.refuse(viewer, "sc names a Scheduling Coordinator that you may not submit for.")
    limits.count_request(sc)
    return Sender(viewer, sc, WEB_SERVICES if credentials.sends_token(request) else GUI)


def record_read(viewer: Viewer, what: str, counts: dict[str, int]) -> None:
    """Audit something that is shown to an SC and is in no owned table. `counts` has how many items each SC has."""
    shares = Counter({owner_right(SC.kind, sc): count for sc, count in counts.items()})
    audit.items(viewer, what, shares, shares.total())


def require_operator(viewer: Viewer, what: str) -> None:
    if not viewer.is_operator:
        gate.refuse(viewer, f"Only an operator can {what}.")
