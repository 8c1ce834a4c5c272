"""Changing a password, and resetting a forgotten one."""

from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import views
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse, reverse_lazy
from django.utils import timezone

from publishing.access import accounts, audit, lockout, mail
from publishing.access.addresses import client_address
from publishing.access.models import AuditEvent
from publishing.access.views.base import Form, account_of, actor, posted
from publishing.declare.viewers import Viewer
from publishing.market import current

RESET_ASKED = "password reset asked"
RESETS_AN_HOUR = 3


class ChangePassword(views.PasswordChangeView):
    template_name = "registration/new_password.html"
    success_url = reverse_lazy("account")

    def get_form_kwargs(self) -> dict[str, Any]:
        return {**super().get_form_kwargs(), "label_suffix": ""}

    def form_valid(self, form: Any) -> HttpResponse:
        audit.about(actor(self.request), account_of(self.request), "password changed")
        messages.success(self.request, "Your password is changed. Your other sessions have ended.")
        return super().form_valid(form)


class ChoosePassword(views.PasswordResetConfirmView):
    """Signs nobody in, so a reset link is no way round TOTP."""

    template_name = "registration/new_password.html"
    success_url = reverse_lazy("login")

    def get_form_kwargs(self) -> dict[str, Any]:
        return {**super().get_form_kwargs(), "label_suffix": ""}

    def form_valid(self, form: Any) -> HttpResponse:
        audit.about(actor(self.request, form.user), form.user, "password reset")
        lockout.unlock(form.user)
        messages.success(self.request, f"The password is set. Sign in as {form.user.username}.")
        return super().form_valid(form)


class ResetForm(Form):
    email = forms.EmailField(max_length=254, widget=forms.EmailInput({"autocomplete": "email"}))


class ResetAsked(HttpResponseRedirect):
    """Looks for the account once the reply has gone, so that its timing does not tell whether there is one."""

    def __init__(self, email: str, address: str) -> None:
        super().__init__(reverse("login"))
        self.email, self.address = email, address

    def close(self) -> None:
        try:
            for user in User.objects.filter(email__iexact=self.email, is_active=True):
                _send_reset(user, self.address)
        finally:
            super().close()


def ask_for_reset(request: HttpRequest) -> HttpResponse:
    form = ResetForm(posted(request))
    if not (mail.is_on() and form.is_valid()):
        return render(request, "registration/reset.html", {"form": form, "sends_email": mail.is_on()})
    messages.success(request, "If an account has that address, a link is on its way.")
    return ResetAsked(form.cleaned_data["email"], client_address(request))


def _send_reset(user: User, address: str) -> None:
    recent = AuditEvent.objects.filter(at__gt=timezone.now() - timedelta(hours=1), actor="", action=RESET_ASKED)
    # An account made without a password is a script's or a certificate's, and stays so.
    if user.has_usable_password() and recent.filter(detail=f"account {user}").count() < RESETS_AN_HOUR:
        audit.about(Viewer(address=address), user, RESET_ASKED)
        mail.send_link(
            user.email,
            f"Reset your {current().name} password",
            "registration/reset_email.txt",
            accounts.reset_path(user),
            name=user.username,
            hours=settings.PASSWORD_RESET_TIMEOUT // 3600,
        )
