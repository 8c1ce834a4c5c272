"""An entity's people, invitations and service accounts."""

from typing import Any

from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from publishing.access import mail
from publishing.access.administration import Administrator
from publishing.access.models import Grant, Invitation, is_service
from publishing.api.accounts import tokens
from publishing.api.accounts.base import AccountView, administrator, grants
from publishing.api.base import PROBLEMS
from publishing.api.shapes import Strict, checked
from publishing.api.statuses import listed, listing

TAGS = ["People"]


class RolesSerializer(Strict):
    administrator = serializers.BooleanField(required=False)
    may_submit = serializers.BooleanField(required=False)


class HoldingSerializer(RolesSerializer):
    entity = serializers.CharField(help_text="KIND:CODE, as the other routes take it.")
    name = serializers.CharField()


class PersonSerializer(RolesSerializer):
    account = serializers.CharField()
    service = serializers.BooleanField()
    active = serializers.BooleanField(help_text="False if the operator has disabled the account.")


class InviteSerializer(RolesSerializer):
    email = serializers.EmailField(max_length=254)


class InvitationSerializer(InviteSerializer):
    id = serializers.CharField()
    made_by = serializers.CharField()
    expires_at = serializers.DateTimeField()


class NewInvitationSerializer(InvitationSerializer):
    link = serializers.CharField(help_text="It is shown in this answer only, and works for whoever opens it.")
    emailed = serializers.BooleanField()


class ServiceSerializer(Strict):
    name = serializers.CharField(help_text="The account is this name followed by the entity's, such as etl@acme.")
    email = serializers.EmailField(max_length=254, required=False, help_text="It is warned before a token expires.")
    may_submit = serializers.BooleanField(required=False)


class ServiceTokenTermsSerializer(tokens.TokenTermsSerializer):
    account = serializers.CharField()


def _roles(grant: Grant) -> dict[str, Any]:
    return {"administrator": grant.is_administrator, "may_submit": grant.may_submit}


def _person(grant: Grant) -> dict[str, Any]:
    user = grant.user
    return {"account": user.username, **_roles(grant), "service": is_service(user), "active": user.is_active}


def _invitation(invitation: Invitation) -> dict[str, Any]:
    return {
        "id": _id_of(invitation),
        "email": invitation.email,
        "administrator": invitation.as_administrator,
        "may_submit": invitation.may_submit,
        "made_by": invitation.made_by.user.username,
        "expires_at": invitation.expires_at,
    }


def _id_of(invitation: Invitation) -> str:
    """A row's number would tell how many invitations other entities make."""
    return invitation.digest[:16]


def _grant_of(own: Administrator, name: str) -> Grant:
    grant = own.people().filter(user__username=name).first() if name.isprintable() else None
    if grant is None:
        raise Http404(f"{own.entity} has no such account.")
    return grant


class EntitiesView(AccountView):
    @extend_schema(
        operation_id="entities",
        summary="The entities that you hold, and your roles",
        tags=TAGS,
        responses=listing("Holdings", HoldingSerializer),
    )
    def get(self, request: Request) -> Response:
        held = grants(request)
        return listed([{"entity": key, "name": grant.entity.name, **_roles(grant)} for key, grant in held.items()])


class PeopleView(AccountView):
    @extend_schema(
        operation_id="people",
        summary="An entity's people and service accounts",
        tags=TAGS,
        responses=listing("People", PersonSerializer),
    )
    def get(self, request: Request, entity_key: str) -> Response:
        return listed([_person(grant) for grant in administrator(request, entity_key).people()])


class PersonView(AccountView):
    @extend_schema(
        operation_id="person_change",
        summary="Change an account's roles",
        tags=TAGS,
        request=RolesSerializer,
        responses={200: PersonSerializer, **PROBLEMS},
    )
    def patch(self, request: Request, entity_key: str, account: str) -> Response:
        own = administrator(request, entity_key)
        grant = _grant_of(own, account)
        own.change(grant, **checked(RolesSerializer, request.data))
        return Response(_person(grant))

    @extend_schema(
        operation_id="person_revoke",
        summary="Revoke an account, with its invitations and its tokens for this entity",
        tags=TAGS,
        responses={204: None, **PROBLEMS},
    )
    def delete(self, request: Request, entity_key: str, account: str) -> Response:
        own = administrator(request, entity_key)
        own.revoke(_grant_of(own, account))
        return Response(status=204)


class InvitationsView(AccountView):
    @extend_schema(
        operation_id="invitations",
        summary="An entity's open invitations",
        tags=TAGS,
        responses=listing("Invitations", InvitationSerializer),
    )
    def get(self, request: Request, entity_key: str) -> Response:
        return listed([_invitation(each) for each in administrator(request, entity_key).invitations()])

    @extend_schema(
        operation_id="invitation_add",
        summary="Invite a person",
        tags=TAGS,
        request=InviteSerializer,
        responses={201: NewInvitationSerializer, **PROBLEMS},
    )
    def post(self, request: Request, entity_key: str) -> Response:
        own = administrator(request, entity_key)
        terms = checked(InviteSerializer, request.data)
        invited = own.invite(as_administrator=terms.pop("administrator", False), **terms)
        delivery = {"link": mail.link_for_caller(request, invited.path), "emailed": invited.is_sent}
        return Response(_invitation(invited.invitation) | delivery, status=201)


class InvitationView(AccountView):
    @extend_schema(
        operation_id="invitation_cancel", summary="Cancel an invitation", tags=TAGS, responses={204: None, **PROBLEMS}
    )
    def delete(self, request: Request, entity_key: str, key: str) -> Response:
        own = administrator(request, entity_key)
        invitation = next((each for each in own.invitations() if _id_of(each) == key), None)
        if invitation is None:
            raise Http404(f"{own.entity} has no such open invitation.")
        own.cancel(invitation)
        return Response(status=204)


class ServicesView(AccountView):
    @extend_schema(
        operation_id="service_add",
        summary="Add a service account",
        tags=TAGS,
        request=ServiceSerializer,
        responses={201: PersonSerializer, **PROBLEMS},
    )
    def post(self, request: Request, entity_key: str) -> Response:
        own = administrator(request, entity_key)
        return Response(_person(own.add_service(**checked(ServiceSerializer, request.data))), status=201)


class ServiceTokensView(AccountView):
    @extend_schema(
        operation_id="service_tokens",
        summary="The tokens of an entity's service accounts",
        tags=TAGS,
        responses=listing("ServiceTokens", tokens.TokenSerializer),
    )
    def get(self, request: Request, entity_key: str) -> Response:
        return listed([tokens.described(token) for token in administrator(request, entity_key).service_tokens()])

    @extend_schema(
        operation_id="service_token_add",
        summary="Make a token for a service account",
        tags=TAGS,
        request=ServiceTokenTermsSerializer,
        responses={201: tokens.NewTokenSerializer, **PROBLEMS},
    )
    def post(self, request: Request, entity_key: str) -> Response:
        own = administrator(request, entity_key)
        terms = checked(ServiceTokenTermsSerializer, request.data)
        grant = _grant_of(own, terms.pop("account"))
        return Response(tokens.with_secret(own.make_token(grant, **terms)), status=201)


class ServiceTokenView(AccountView):
    @extend_schema(
        operation_id="service_token_revoke",
        summary="Revoke a service account's token, and all that came of it",
        tags=TAGS,
        responses={204: None, **PROBLEMS},
    )
    def delete(self, request: Request, entity_key: str, key: str) -> Response:
        own = administrator(request, entity_key)
        token = own.service_tokens().filter(token_key=key).first()
        if token is None:
            raise Http404(f"No service account of {own.entity} has a token with that id.")
        own.revoke_token(token)
        return Response(status=204)
