"""From an account or a request to a viewer. Grants are looked up afresh for each request."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from django.contrib.auth.models import AnonymousUser, User
from django.http import HttpRequest

from publishing import calendar
from publishing.access import credentials, tokens
from publishing.access.addresses import client_address
from publishing.access.models import Entity, Grant, Token
from publishing.declare import OPERATORS
from publishing.declare.viewers import ANONYMOUS, Viewer
from publishing.support import prepared

GRANTS = f"""
    SELECT user_id, access_grant.id, {prepared.columns(Entity)}
    FROM access_grant JOIN access_entity ON access_entity.id = entity_id WHERE user_id = {{keys}}
"""


def viewer_for(
    user: User | AnonymousUser, address: str = "", *, only: int | None = None, without: Collection[int] = ()
) -> Viewer:
    """`only` is the id of the one grant to count, with no operator's rights. `without` has ids of entities."""
    if not isinstance(user, User) or not user.is_active:
        return Viewer(address=address)
    return _viewer(user, _grants_in_force([user])[user.pk], address, only, without)


def viewers_with(held: Sequence[Token]) -> list[Viewer]:
    """The viewer of each of these good tokens, for the price of one query."""
    grants = _grants_in_force(token.user for token in held)
    return [_viewer(token.user, grants[token.user.pk], "", token.grant_id, token.lost_entities) for token in held]


def _grants_in_force(users: Iterable[User]) -> dict[int, dict[int, Entity]]:
    """By the id of the account, and then of the grant."""
    found: dict[int, dict[int, Entity]] = defaultdict(dict)
    today = calendar.today()
    for user_id, grant_id, *values in prepared.run_for_each(GRANTS, list({user.pk for user in users})):
        entity = prepared.instance(Entity, values)
        if entity.is_in_force(today):
            found[user_id][grant_id] = entity
    return found


def _viewer(user: User, grants: dict[int, Entity], address: str, only: int | None, without: Collection[int]) -> Viewer:
    rights = set(ANONYMOUS.rights)
    for grant_id, entity in grants.items():
        if only in (None, grant_id) and entity.pk not in without:
            rights |= {entity.kind, str(entity)}
    if user.is_staff and only is None:
        rights.add(OPERATORS.kind)
    return Viewer(user.username, frozenset(rights), address)


def viewer_of(request: HttpRequest) -> Viewer:
    """Takes Django's request or DRF's. A bearer token, good or bad, outranks a session or a certificate."""
    if not credentials.sends_token(request):
        return viewer_for(request.user, client_address(request))
    token = credentials.token_of(request)
    if token is None:
        return Viewer(address=client_address(request))
    return viewer_for(token.user, client_address(request), only=token.grant_id, without=token.lost_entities)


def is_signed_in(request: HttpRequest) -> bool:
    """Whether `viewer_of` would name an account, without looking up its grants."""
    if credentials.sends_token(request):
        return credentials.token_of(request) is not None
    return request.user.is_active


def submits_for(request: HttpRequest) -> list[str]:
    """The codes of the entities that a request may send for. It takes a full sign-in, or a token made to submit."""
    grants = Grant.objects.filter(may_submit=True, user__is_active=True).select_related("entity")
    if credentials.sends_token(request):
        token = credentials.token_of(request)
        if token is None or not token.may_submit:
            return []
        grants &= tokens.grants_of(token)
    elif credentials.has_session(request):
        grants = grants.filter(user__username=request.user.get_username())
    else:
        return []
    today = calendar.today()
    return sorted(grant.entity.code for grant in grants if grant.entity.is_in_force(today))


def any_may_submit() -> bool:
    """False for an installation that only publishes results."""
    return Grant.objects.filter(may_submit=True).exists()


def is_narrowed(request: HttpRequest) -> bool:
    """Such a request must not set up anything that would later act with the whole account's rights."""
    token = credentials.token_of(request)
    if token is None:
        return False
    return token.grant_id is not None or token.user.grants.filter(entity__in=token.lost_entities).exists()
