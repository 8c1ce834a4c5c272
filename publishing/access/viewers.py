"""From an account or a request to a viewer. Grants are looked up afresh each time."""

from django.contrib.auth.models import AnonymousUser, User
from django.http import HttpRequest

from publishing.declare import OPERATORS
from publishing.viewers import ANONYMOUS, Viewer


def viewer_for(user: User | AnonymousUser, address: str = "") -> Viewer:
    if not isinstance(user, User) or not user.is_active:
        return Viewer(address=address)
    keys = set(ANONYMOUS.keys)
    for grant in user.grants.select_related("entity"):
        keys |= {grant.entity.kind, str(grant.entity)}
    if user.is_staff:
        keys.add(OPERATORS.kind)
    return Viewer(user.username, frozenset(keys), address)


def viewer_of(request: HttpRequest) -> Viewer:
    """Takes Django's request or DRF's."""
    return viewer_for(request.user, request.META.get("REMOTE_ADDR", ""))
