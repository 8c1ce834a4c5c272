"""An account's own tokens."""

from typing import Any

from django.http import Http404, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from publishing import gate
from publishing.access import audit, credentials, tokens
from publishing.access.models import Token
from publishing.access.viewers import viewer_of
from publishing.api.accounts.base import AccountView, account, grants
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer, problem
from publishing.api.shapes import Strict, checked
from publishing.api.statuses import listed, listing
from publishing.support.faults import BadParameter

TAGS = ["Tokens"]


class TokenTermsSerializer(Strict):
    label = serializers.CharField(max_length=100, required=False, allow_blank=True)  # type: ignore[assignment]
    days = serializers.IntegerField(required=False, help_text="It never outlasts the token that makes it.")
    renewable_days = serializers.IntegerField(required=False, help_text="How long rotation can keep it going.")
    may_submit = serializers.BooleanField(required=False)
    may_manage = serializers.BooleanField(required=False)


class OwnTokenTermsSerializer(TokenTermsSerializer):
    entity = serializers.CharField(required=False, help_text="Narrows it to one entity, such as sc:ACME.")


class TokenSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(help_text="The token's first 15 characters.")
    account = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    entity = serializers.CharField(allow_null=True, help_text="The one entity that it is narrowed to.")
    may_submit = serializers.BooleanField()
    may_manage = serializers.BooleanField()
    made_by = serializers.CharField()
    created_at = serializers.DateTimeField()
    last_used_at = serializers.DateTimeField(allow_null=True)
    expires_at = serializers.DateTimeField()
    renewable_until = serializers.DateTimeField(help_text="No successor lasts past this.")
    successor = serializers.CharField(allow_null=True, help_text="The id of the token that it was rotated to.")


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="It is shown in this answer only.")


class SuccessorSerializer(NewTokenSerializer):
    previous_expires_at = serializers.DateTimeField(help_text="When the token that was sent stops working.")


def described(token: Token) -> dict[str, Any]:
    return {
        "id": token.token_key,
        "account": token.user.username,
        "label": token.label,
        "entity": str(token.grant.entity) if token.grant else None,
        "may_submit": token.may_submit,
        "may_manage": token.may_manage,
        "made_by": token.made_by,
        "created_at": token.created,
        "last_used_at": token.last_used_at,
        "expires_at": token.expiry,
        "renewable_until": tokens.renewable_until(token),
        "successor": token.successor or None,
    }


def with_secret(made: tokens.Issued) -> dict[str, Any]:
    return {"token": made.secret, **described(made.token)}


class TokensView(AccountView):
    @extend_schema(
        operation_id="tokens",
        summary="Your tokens",
        description="A token that may not manage sees only itself, and those that came of it.",
        tags=TAGS,
        responses=listing("Tokens", TokenSerializer),
    )
    def get(self, request: Request) -> Response:
        return listed(
            [described(token) for token in tokens.managed_by(account(request), credentials.token_of(request))]
        )

    @extend_schema(
        operation_id="token_add",
        summary="Make a token, with no right that the caller lacks",
        tags=TAGS,
        request=OwnTokenTermsSerializer,
        responses={201: NewTokenSerializer, **PROBLEMS},
    )
    def post(self, request: Request) -> Response:
        user, parent, held = account(request), credentials.token_of(request), grants(request)
        terms = checked(OwnTokenTermsSerializer, request.data)
        grant = parent.grant if parent else None
        if key := terms.pop("entity", None):
            if key not in held:
                raise BadParameter("entity", "entity is not one that you hold.", held)
            grant = held[key]
        made = tokens.make(viewer_of(request), user, grant=grant, parent=parent, **terms)
        return Response(with_secret(made), status=201)


class RotateView(AccountView):
    @extend_schema(
        operation_id="token_rotate",
        summary="Exchange the token that is sent for a successor with the same rights",
        description="If the answer is lost, ask again: a successor that was never used is replaced.",
        tags=TAGS,
        request=None,
        responses={200: SuccessorSerializer, **PROBLEMS, (409, PROBLEM): ProblemSerializer},
    )
    def post(self, request: Request) -> HttpResponseBase:
        token, viewer = credentials.token_of(request), viewer_of(request)
        if token is None:
            raise gate.NotSignedIn("Send the token to rotate, as Authorization: Bearer TOKEN.")
        try:
            made, token.expiry = tokens.rotate(viewer, token)
        except tokens.NotRenewable as refusal:
            audit.record(viewer, audit.REFUSED, f"rotating {token} again")
            return problem(409, str(refusal), code="already_rotated")
        return Response(with_secret(made) | {"previous_expires_at": token.expiry})


class TokenView(AccountView):
    @extend_schema(
        operation_id="token_revoke",
        summary="Revoke a token, and all that came of it",
        description="When a successor revokes the token that it replaced, only that one ends.",
        tags=TAGS,
        responses={204: None, **PROBLEMS},
    )
    def delete(self, request: Request, key: str) -> Response:
        using = credentials.token_of(request)
        token = tokens.managed_by(account(request), using).filter(token_key=key).first()
        if token is None:
            raise Http404("You have no token with that id, which is a token's first 15 characters.")
        tokens.revoke(viewer_of(request), token, using=using)
        return Response(status=204)
