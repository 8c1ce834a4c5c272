"""API tokens. Knox makes and hashes them; only the hash and the first characters are stored.

A token can be rotated, and can make others, but whatever comes of it stays within its rights and its `renewable_until`,
and is revoked with it. Say that a person makes A, which is rotated to B, which makes C. The lineage of A and of B is
[A], and that of C is [A, C]. Revoking A or B ends all three, and revoking C ends only C.
"""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from knox.crypto import hash_token

from publishing import calendar, market
from publishing.access import audit
from publishing.access.models import Grant, Invitation, Token
from publishing.declare.viewers import Viewer
from publishing.support import locks, prepared
from publishing.support.conf import Setting

TOKEN_DAYS = Setting("GRIDPOST_TOKEN_DAYS", 365, "The longest that an API token can last.")
RENEWAL_DAYS = Setting("GRIDPOST_TOKEN_RENEWAL_DAYS", 730, "The longest that rotation can keep a token going.")
OVERLAP_MINUTES = Setting("GRIDPOST_TOKEN_OVERLAP_MINUTES", 60, "How long a token still works once it is rotated.")
USUAL_LIFETIMES = 4
"""Unless its maker says otherwise, rotation keeps a token going for so many times its own length."""
MAX_DESCENDANTS = 100
LOCK = "tokens"
"""Taken to make or end any token, so that none is made from one that is being revoked."""
NOTE_USE_EVERY = timedelta(minutes=5)
IN_DATE = f"""
    SELECT {prepared.columns(Token)}, {prepared.columns(User)}
    FROM knox_authtoken JOIN access_token ON authtoken_ptr_id = digest JOIN auth_user ON auth_user.id = user_id
    WHERE digest = {{keys}} AND expiry > %s AND is_active
"""


class Issued(NamedTuple):
    token: Token
    secret: str
    """It cannot be had again."""


class NotRenewable(Exception):
    pass


def issue(
    by: Viewer,
    user: User,
    *,
    label: str = "",
    days: int | None = None,
    grant: Grant | None = None,
    may_submit: bool = False,
) -> str:
    """Like `make`, for a caller that needs only the secret."""
    return make(by, user, label=label, days=days, grant=grant, may_submit=may_submit).secret


@transaction.atomic
def make(
    by: Viewer,
    user: User,
    *,
    label: str = "",
    days: int | None = None,
    renewable_days: int | None = None,
    grant: Grant | None = None,
    may_submit: bool = False,
    may_manage: bool = False,
    parent: Token | None = None,
) -> Issued:
    """`parent` is the token that asks, if one does. Raises `ValidationError` and `PermissionDenied`."""
    locks.take(LOCK)
    days, renewable_days = _lengths(days, renewable_days)
    Token._meta.get_field("label").clean(label, None)
    if may_submit and not (grant.may_submit if grant else user.grants.filter(may_submit=True).exists()):
        whom = grant.entity if grant else f"any {market.current().participant}"
        raise ValidationError(f"{user} may not submit for {whom}.")
    now = timezone.now()
    terms = Token(user=user, label=label, grant=grant, may_submit=may_submit, may_manage=may_manage, days=days)
    terms.made_by = by.name
    terms.renewable_until = now + timedelta(days=renewable_days)
    expiry = now + timedelta(days=days)
    if parent:
        parent = _as_it_is_now(parent)
        _require_within(parent, terms)
        expiry = min(expiry, parent.expiry)
        terms.renewable_until = min(terms.renewable_until, renewable_until(parent))
        terms.lineage = lineage(parent)
        terms.lost_entities = parent.lost_entities if grant is None else []
    made = _store(terms, expiry)
    made.token.lineage = [*terms.lineage, made.token.token_key]
    made.token.save(update_fields=["lineage"])
    powers = "submitting " * may_submit + "managing " * may_manage
    _record(by, f"{powers}token made", made.token)
    return made


def _lengths(days: int | None, renewable_days: int | None) -> tuple[int, int]:
    days = TOKEN_DAYS.get() if days is None else days
    if not 1 <= days <= TOKEN_DAYS.get():
        raise ValidationError(f"A token lasts from 1 to {TOKEN_DAYS.get()} days ({TOKEN_DAYS.name}).")
    if renewable_days is None:
        return days, _usual_renewable_days(days)
    most = max(RENEWAL_DAYS.get(), days)
    if not days <= renewable_days <= most:
        raise ValidationError(f"Rotation can keep this token going for {days} to {most} days ({RENEWAL_DAYS.name}).")
    return days, renewable_days


def _usual_renewable_days(days: int) -> int:
    return max(days, min(days * USUAL_LIFETIMES, RENEWAL_DAYS.get()))


def _require_within(parent: Token, terms: Token) -> None:
    if parent.successor:
        raise PermissionDenied("This token has been rotated. Use its successor.")
    if (terms.may_submit and not parent.may_submit) or (terms.may_manage and not parent.may_manage):
        raise PermissionDenied("A token cannot give a right that it lacks.")
    if terms.grant:
        is_covered = grants_of(parent).filter(entity=terms.grant.entity).exists()
    else:
        is_covered = parent.grant_id is None and parent.user == terms.user
    if not is_covered:
        raise PermissionDenied("A token cannot open an entity that its maker does not.")
    if in_date().filter(lineage__contains=lineage(parent)[:1]).count() > MAX_DESCENDANTS:
        raise ValidationError(f"{MAX_DESCENDANTS} tokens have come of this one already. Revoke some first.")


def _store(terms: Token, expiry: datetime) -> Issued:
    copied = ("label", "grant", "may_submit", "may_manage", "made_by", "days", "renewable_until", "lineage")
    values = {name: getattr(terms, name) for name in (*copied, "lost_entities")}
    token, secret = Token.objects.create(terms.user, None, **values)
    token.expiry = expiry
    token.save(update_fields=["expiry"])
    return Issued(token, str(secret))


def _as_it_is_now(token: Token) -> Token:
    found = in_date().filter(pk=token.pk).first()
    if found is None:
        raise PermissionDenied("This token has just been revoked.")
    return found


@transaction.atomic
def rotate(by: Viewer, token: Token) -> tuple[Issued, datetime]:
    """Return a successor with the same rights, and when the old token ends. Raises `NotRenewable`."""
    locks.take(LOCK)
    old, now = _as_it_is_now(token), timezone.now()
    if old.successor:
        # The reply to the first try may have been lost. Once the successor has been used, it was not.
        unused = Token.objects.filter(token_key=old.successor, last_used_at=None)
        if not unused.delete()[0]:
            raise NotRenewable(
                f"This token was rotated to {old.successor[:8]}, which has been used. If not by you, revoke this token."
            )
    # A token from before there was rotation gets its terms now, while its first expiry is still known.
    old.days, old.renewable_until, old.lineage = length_in_days(old), renewable_until(old), lineage(old)
    expiry = min(now + timedelta(days=min(old.days, TOKEN_DAYS.get())), old.renewable_until)
    made = _store(old, expiry)
    old.successor = made.token.token_key
    old.expiry = min(old.expiry, now + timedelta(minutes=OVERLAP_MINUTES.get()))
    old.save(update_fields=["days", "renewable_until", "lineage", "successor", "expiry"])
    if in_date().filter(lineage=old.lineage).count() > MAX_DESCENDANTS:
        raise NotRenewable(f"This token has been rotated {MAX_DESCENDANTS} times within one overlap. Try again later.")
    _record(by, "token rotated", old, f" to {made.token}")
    return made, old.expiry


@transaction.atomic
def revoke(by: Viewer, token: Token, *, using: Token | None = None) -> None:
    """Whatever came of it goes too, since a thief may have rotated it. A successor can end just the one before it."""
    locks.take(LOCK)
    ended = Q(pk=token.pk)
    if using is None or using.token_key != token.successor:
        ended |= Q(lineage__contains=lineage(token))
        Invitation.objects.filter(lineage__contains=lineage(token)).delete()
    for each in Token.objects.filter(ended).order_by("created"):
        _record(by, "token revoked", each)
        each.delete()


def close_to(grant: Grant) -> None:
    """The account's tokens will not open this entity again, even if it is granted anew. Call it in a transaction."""
    locks.take(LOCK)
    for token in Token.objects.filter(user=grant.user, grant=None):
        token.lost_entities = sorted({*token.lost_entities, grant.entity_id})
        token.save(update_fields=["lost_entities"])


def in_date() -> QuerySet[Token]:
    found: QuerySet[Token] = Token.objects.filter(expiry__gt=timezone.now())
    return found.select_related("user", "grant__entity").order_by("-created", "token_key")


def managed_by(user: User, using: Token | None) -> QuerySet[Token]:
    """The account's tokens that a sign-in, or one of those tokens, may see and revoke."""
    own = in_date().filter(user=user)
    if using is None or (using.may_manage and using.grant_id is None):
        return own
    related = Q(pk=using.pk) | Q(lineage__contains=lineage(using))
    return own.filter(related | Q(grant=using.grant_id) if using.may_manage else related)


def grants_of(token: Token) -> QuerySet[Grant]:
    """The grants that a token acts with."""
    held = Grant.objects.filter(user=token.user).exclude(entity__in=token.lost_entities)
    return held.filter(pk=token.grant_id) if token.grant_id else held


def lineage(token: Token) -> list[str]:
    return token.lineage or [token.token_key]


def length_in_days(token: Token) -> int:
    return token.days or max(math.ceil((token.expiry - token.created) / calendar.DAY), 1)


def renewable_until(token: Token) -> datetime:
    usual: datetime = token.created + timedelta(days=_usual_renewable_days(length_in_days(token)))
    return token.renewable_until or usual


def check(secret: str) -> Token | None:
    """The token with this secret, if it is in date and its account is active."""
    token, now = next(iter(by_digests([hash_token(secret)])), None), timezone.now()
    if token and (token.last_used_at is None or token.last_used_at <= now - NOTE_USE_EVERY):
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def by_digests(digests: list[str]) -> list[Token]:
    """Like `check`, for many tokens at once and by their secrets' hashes. It does not count as a use."""
    width, found = len(Token._meta.concrete_fields), []
    for values in prepared.run_for_each(IN_DATE, digests, timezone.now()):
        token = prepared.instance(Token, values[:width])
        token.user = prepared.instance(User, values[width:])
        found.append(token)
    return found


def _record(by: Viewer, action: str, token: Token, more: str = "") -> None:
    if token.grant:
        audit.record(by, action, f"account {token.user}, {token}{more}", owners=[token.grant.entity])
    else:
        audit.about(by, token.user, action, f"{token}{more}")
