"""API tokens. Knox makes and hashes them; only the hash and the first characters are stored."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils import timezone
from knox.crypto import hash_token

from publishing import market
from publishing.access import audit
from publishing.access.models import Grant, Token
from publishing.declare.viewers import Viewer
from publishing.support import prepared
from publishing.support.conf import Setting

TOKEN_DAYS = Setting("GRIDPOST_TOKEN_DAYS", 365, "The longest that an API token can last.")
NOTE_USE_EVERY = timedelta(minutes=5)
IN_DATE = f"""
    SELECT {prepared.columns(Token)}, {prepared.columns(User)}
    FROM knox_authtoken JOIN access_token ON authtoken_ptr_id = digest JOIN auth_user ON auth_user.id = user_id
    WHERE digest = %s AND expiry > %s AND is_active
"""


def issue(
    by: Viewer,
    user: User,
    *,
    label: str = "",
    days: int | None = None,
    grant: Grant | None = None,
    may_submit: bool = False,
) -> str:
    """The secret, which cannot be had again. Raises `ValidationError`."""
    days = TOKEN_DAYS.get() if days is None else days
    if not 1 <= days <= TOKEN_DAYS.get():
        raise ValidationError(f"A token lasts from 1 to {TOKEN_DAYS.get()} days ({TOKEN_DAYS.name}).")
    Token._meta.get_field("label").clean(label, None)
    if may_submit and not (grant.may_submit if grant else user.grants.filter(may_submit=True).exists()):
        whom = grant.entity if grant else f"any {market.current().participant}"
        raise ValidationError(f"{user} may not submit for {whom}.")
    token, secret = Token.objects.create(user, timedelta(days=days), label=label, grant=grant, may_submit=may_submit)
    _record(by, "submitting token made" if may_submit else "token made", token)
    return str(secret)


def revoke(by: Viewer, token: Token) -> None:
    _record(by, "token revoked", token)
    token.delete()


def check(secret: str) -> Token | None:
    """The token with this secret, if it is in date and its account is active."""
    now = timezone.now()
    found = prepared.run(IN_DATE, [hash_token(secret), now])
    if not found:
        return None
    width = len(Token._meta.concrete_fields)
    token = prepared.instance(Token, found[0][:width])
    token.user = prepared.instance(User, found[0][width:])
    if token.last_used_at is None or token.last_used_at <= now - NOTE_USE_EVERY:
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def _record(by: Viewer, action: str, token: Token) -> None:
    if token.grant:
        audit.record(by, action, f"account {token.user}, {token}", owners=[token.grant.entity])
    else:
        audit.about(by, token.user, action, str(token))
