"""An account's own webhooks."""

import base64
import secrets
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import gate, ledger
from publishing.access import audit
from publishing.access.viewers import is_narrowed, viewer_of
from publishing.api import copies
from publishing.api.base import PROBLEMS
from publishing.api.params import BadParameter
from publishing.api.shapes import Strict
from publishing.api.statuses import listed, listing
from publishing.declare.catalogue import REPORTS
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.support.faults import Refused
from publishing.timeline.models import Webhook
from publishing.webhooks import addresses, messages

MAX_WEBHOOKS = Setting("GRIDPOST_WEBHOOKS_PER_USER", 10, "The most webhooks that one account may have.")
MAX_FILTER_CHARACTERS = 6000
"""They must fit in the URL that a message gives for its rows."""
TAGS = ["Webhooks"]


class SubscriptionSerializer(Strict):
    url = serializers.CharField(max_length=2000)
    reports = serializers.ListField(child=serializers.CharField(), allow_empty=False, help_text="Report slugs.")
    filters = serializers.DictField(
        required=False,
        help_text='Parameters of `/api/v1/changes/`, such as `{"lmp__gt": 500}`. They must suit each report.',
    )
    rows = serializers.BooleanField(required=False, help_text="Each message carries the rows that changed.")

    def validate_filters(self, filters: dict[str, Any]) -> dict[str, Any]:
        for name, given in filters.items():
            values = given if isinstance(given, list) else [given]
            if not values or not all(type(value) in (str, int, float) and str(value).strip() for value in values):
                raise serializers.ValidationError(f"{name!a} must be text, a number or a list of them, not empty.")
        try:
            query = messages.parameters(filters).urlencode(safe=",")
        except UnicodeError:
            raise serializers.ValidationError("They hold what is not Unicode text.") from None
        if len(query) > MAX_FILTER_CHARACTERS:
            raise serializers.ValidationError(f"As a URL's query, they may have {MAX_FILTER_CHARACTERS:,} characters.")
        return filters


class WebhookSerializer(serializers.ModelSerializer[Webhook]):
    filters = serializers.DictField()
    rows = serializers.BooleanField(source="with_rows")
    paused = serializers.SerializerMethodField()

    class Meta:
        model = Webhook
        fields: Any = (
            "id",
            "url",
            "reports",
            "filters",
            "rows",
            "created_at",
            "after",
            "failures",
            "last_error",
            "paused",
        )

    def get_paused(self, hook: Webhook) -> bool:
        return hook.retry_at is None


class NewWebhookSerializer(WebhookSerializer):
    class Meta(WebhookSerializer.Meta):
        fields = (*WebhookSerializer.Meta.fields, "secret")


def _account(request: Request) -> User:
    if not isinstance(request.user, User):
        raise gate.NotSignedIn("Webhooks belong to an account. Sign in, or send Authorization: Bearer TOKEN.")
    if is_narrowed(request):
        raise gate.Forbidden("Webhooks carry all of an account's rights, and this token has only some.")
    return request.user


def _own(request: Request, number: int) -> Webhook:
    if hook := Webhook.objects.filter(user=_account(request), pk=number).first():
        return hook
    raise Http404(f"You have no webhook {number}.")


class WebhooksView(APIView):
    parser_classes = (JSONParser,)

    @extend_schema(
        operation_id="webhooks", summary="Your webhooks", tags=TAGS, responses=listing("Webhooks", WebhookSerializer)
    )
    def get(self, request: Request) -> Response:
        return listed(WebhookSerializer(Webhook.objects.filter(user=_account(request)).order_by("pk"), many=True).data)

    @extend_schema(
        operation_id="webhook_add",
        summary="Be told of each publication of some reports",
        description="The signing secret is shown in this answer only.",
        tags=TAGS,
        request=SubscriptionSerializer,
        responses={201: NewWebhookSerializer, **PROBLEMS},
    )
    def post(self, request: Request) -> Response:
        user, viewer, form = _account(request), viewer_of(request), SubscriptionSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        url, slugs = form.validated_data["url"], sorted(set(form.validated_data["reports"]))
        filters, with_rows = form.validated_data.get("filters", {}), form.validated_data.get("rows", False)
        for slug in slugs:
            if slug not in REPORTS:
                raise BadParameter("reports", f"There is no report called {slug!r}.", sorted(REPORTS))
            gate.admit(viewer, REPORTS[slug])
            if filters or with_rows:
                copies.parse_changes(viewer, copies.stored_report(viewer, slug), messages.parameters(filters))
        try:
            host = addresses.check(url).host
        except addresses.Unreachable as error:
            raise BadParameter("url", str(error)) from None
        secret, now = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(), timezone.now()
        with transaction.atomic():
            locks.take(f"webhooks of {user.pk}")
            if Webhook.objects.filter(user=user).count() >= MAX_WEBHOOKS.get():
                raise Refused(f"{MAX_WEBHOOKS.name} is {MAX_WEBHOOKS.get()}. Delete a webhook first.")
            hook = Webhook.objects.create(
                user=user,
                url=url,
                reports=slugs,
                filters=filters,
                with_rows=with_rows,
                secret=secret,
                created_at=now,
                retry_at=now,
                after=ledger.position(),
            )
            audit.about(viewer, user, "webhook added", f"{hook.pk}: {host}")
        return Response(NewWebhookSerializer(hook).data, status=201, headers={"Cache-Control": "no-store"})


class WebhookView(APIView):
    @extend_schema(
        operation_id="webhook_delete", summary="Delete a webhook", tags=TAGS, responses={204: None, **PROBLEMS}
    )
    def delete(self, request: Request, number: int) -> Response:
        _own(request, number).delete()
        audit.about(viewer_of(request), _account(request), "webhook deleted", str(number))
        return Response(status=204)


class ResumeView(APIView):
    @extend_schema(
        operation_id="webhook_resume",
        summary="Try a failing or paused webhook now, from where it stopped",
        tags=TAGS,
        request=None,
        responses={200: WebhookSerializer, **PROBLEMS},
    )
    def post(self, request: Request, number: int) -> Response:
        hook = _own(request, number)
        hook.failures, hook.retry_at = 0, timezone.now()
        hook.save(update_fields=["failures", "retry_at"])
        return Response(WebhookSerializer(hook).data)
