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
from publishing.api.base import PROBLEMS
from publishing.api.params import BadParameter
from publishing.api.shapes import Strict
from publishing.api.statuses import listed, listing
from publishing.declare.catalogue import REPORTS
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.support.faults import Refused
from publishing.timeline.models import Webhook
from publishing.webhooks import addresses

MAX_WEBHOOKS = Setting("GRIDPOST_WEBHOOKS_PER_USER", 10, "The most webhooks that one account may have.")
TAGS = ["Webhooks"]


class SubscriptionSerializer(Strict):
    url = serializers.CharField(max_length=2000)
    reports = serializers.ListField(child=serializers.CharField(), allow_empty=False, help_text="Report slugs.")


class WebhookSerializer(serializers.ModelSerializer[Webhook]):
    paused = serializers.SerializerMethodField()

    class Meta:
        model = Webhook
        fields: Any = ("id", "url", "reports", "created_at", "after", "failures", "last_error", "paused")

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
        for slug in slugs:
            if slug not in REPORTS:
                raise BadParameter("reports", f"There is no report called {slug!r}.", sorted(REPORTS))
            gate.admit(viewer, REPORTS[slug])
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
                user=user, url=url, reports=slugs, secret=secret, created_at=now, retry_at=now, after=ledger.position()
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
