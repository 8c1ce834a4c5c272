from typing import Any

from django.contrib import admin
from django.contrib.auth import REDIRECT_FIELD_NAME
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from publishing.market import current


class OperatorSite(admin.AdminSite):
    """Has no sign-in form of its own, so lockout and TOTP hold here as everywhere."""

    site_header = site_title = f"{current().name} administration"
    index_title = "Entities, people and records"

    def has_permission(self, request: HttpRequest) -> bool:
        from publishing.access.credentials import has_session  # the site is made before models are loaded

        return has_session(request) and super().has_permission(request)

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        from publishing.access import audit, credentials, viewers

        if self.has_permission(request):
            return redirect("admin:index")
        if credentials.has_session(request):
            audit.record(viewers.viewer_of(request), audit.REFUSED, "the operators' administration pages")
            raise PermissionDenied("Only an operator can open these pages.")
        return redirect_to_login(request.GET.get(REDIRECT_FIELD_NAME) or reverse("admin:index"))

    def password_change(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        return redirect("password_change")
