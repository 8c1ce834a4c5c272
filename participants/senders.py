"""Who may send for a Scheduling Coordinator, and who may read what it sent. Both go on the audit trail.

Call these outside any transaction, or a refusal would take its own record with it.
"""

from dataclasses import dataclass
from typing import NoReturn

from django.http import HttpRequest

from participants import limits
from publishing import gate
from publishing.access import audit, credentials
from publishing.access.viewers import submits_for, viewer_of
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.faults import BadParameter
from publishing.viewers import Viewer

GUI, WEB_SERVICES = "GUI", "WEB_SERVICES"
SIGN_IN = "Sign in, or send Authorization: Bearer TOKEN."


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
        _refuse(viewer_of(request), "Sending takes an account that may submit and, for a script, a token made to.")
    return allowed


def admit(request: HttpRequest, sc: object) -> Sender:
    """Raises what the API answers with 400, 401, 403 or 429. Another SC is refused alike whether or not it exists."""
    allowed, viewer = require_right(request), viewer_of(request)
    if not sc or not isinstance(sc, str):
        raise BadParameter("sc", "sc must name the Scheduling Coordinator that is sending.", allowed)
    if sc not in allowed:
        _refuse(viewer, "sc names a Scheduling Coordinator that you may not submit for.")
    limits.count_request(sc)
    return Sender(viewer, sc, WEB_SERVICES if credentials.sends_token(request) else GUI)


def admit_reader(viewer: Viewer, sc: str = "") -> list[str] | None:
    """The SCs whose submissions to show: the one named, or else all the viewer's. None, for an operator, is all."""
    if viewer.reads_all:
        return [sc] if sc else None
    held = viewer.entities(SC.kind)
    if not held:
        _refuse(viewer, "Only a Scheduling Coordinator can read what it has sent.")
    if sc and sc not in held:
        _refuse(viewer, "sc names an entity that you have no grant for.")
    return [sc] if sc else held


def record_read(viewer: Viewer, what: str, counts: dict[str, int]) -> None:
    """`counts` has the number of items shown for each SC."""
    shares = {owner_right(SC.kind, sc): count for sc, count in counts.items()}
    audit.record(viewer, audit.READ, what, owners=shares, rows=sum(shares.values()), shares=shares)


def require_operator(viewer: Viewer, what: str) -> None:
    if not viewer.is_operator:
        _refuse(viewer, f"Only an operator can {what}.")


def _refuse(viewer: Viewer, why: str) -> NoReturn:
    audit.record(viewer, audit.REFUSED, why)
    raise gate.Forbidden(why) if viewer.name else gate.NotSignedIn(f"{why} {SIGN_IN}")
