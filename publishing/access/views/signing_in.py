"""A password or a provider, and then a code if the account needs one. There is no session until both have passed."""

import time
from base64 import b32encode
from typing import Any

import segno
from axes.handlers.proxy import AxesProxyHandler
from django import forms
from django.contrib import auth, messages
from django.contrib.auth import views
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.models import User
from django.contrib.auth.signals import user_login_failed
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.plugins.otp_totp.models import TOTPDevice

from publishing.access import providers, totp
from publishing.access.models import Identity, Provider
from publishing.access.views.base import Form, account_of, actor, posted, session_required

PENDING = "pending_sign_in"
SECONDS_FOR_CODE = 600


class PasswordForm(AuthenticationForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, label_suffix="", **kwargs)

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if why := providers.refusal(user, None):
            raise forms.ValidationError(why, code="needs_provider")

    def get_invalid_login_error(self) -> forms.ValidationError:
        return forms.ValidationError("That name and password do not match an account.", code="invalid_login")


class CodeForm(Form):
    code = forms.CharField(
        label="Six-digit code",
        max_length=20,
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "one-time-code", "autofocus": True}),
    )

    def __init__(self, request: HttpRequest, device: TOTPDevice) -> None:
        super().__init__(posted(request))
        self.request, self.device = request, device

    def clean_code(self) -> str:
        """Wrong codes count towards the same lockout as wrong passwords."""
        code: str = self.cleaned_data["code"]
        named = {"username": self.device.user.username}
        if not AxesProxyHandler.is_allowed(self.request, named):
            self.request.axes_locked_out = True  # type: ignore[attr-defined]
        elif totp.accepts(self.device, code):
            return code
        user_login_failed.send(__name__, credentials=named, request=self.request)
        raise forms.ValidationError("That code is wrong or already used. Wait for the next one.")


class SignIn(views.LoginView):
    form_class = PasswordForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        # The companies' providers are not listed, since that would tell anyone who the participants are.
        offered = {"has_provider": providers.of_installation(), "has_other_providers": Provider.objects.exists()}
        return super().get_context_data(**kwargs) | offered

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        user = form.get_user()
        assert isinstance(user, User)
        return admit(self.request, user, self.get_success_url())


def admit(request: HttpRequest, user: User, following: str, identity: Identity | None = None) -> HttpResponse:
    """Go on from a right password, or from a provider's word for an `identity`."""
    if not (totp.device_of(user) or totp.is_required(user)):
        _begin_session(request, user, identity.pk if identity else None)
        request.session.pop(DEVICE_ID_SESSION_KEY, None)
        return HttpResponseRedirect(following)
    request.session.flush()
    request.session[PENDING] = {
        "user": user.pk,
        "password": user.get_session_auth_hash(),
        "identity": identity.pk if identity else None,
        "until": time.time() + SECONDS_FOR_CODE,
        "next": following,
    }
    return redirect("login_code")


def _begin_session(request: HttpRequest, user: User, identity: int | None) -> None:
    auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session.pop(providers.SESSION_IDENTITY, None)
    if identity:
        request.session[providers.SESSION_IDENTITY] = identity


def enter_code(request: HttpRequest) -> HttpResponse:
    pending = request.session.get(PENDING)
    user = User.objects.filter(pk=pending["user"], is_active=True).first() if pending else None
    if not (pending and user and _is_current(pending, user)):
        return redirect("login")
    device = totp.device_of(user) or totp.offered(request, user)
    form = CodeForm(request, device)
    if not form.is_valid():
        return _code_page(request, form)
    if not device.confirmed:
        totp.confirm(actor(request, user), device)
    del request.session[PENDING]
    _begin_session(request, user, pending.get("identity"))
    request.session[DEVICE_ID_SESSION_KEY] = device.persistent_id
    return redirect(pending["next"])


@session_required
def manage_totp(request: HttpRequest) -> HttpResponse:
    """Sets an app up, or with one of its codes removes it."""
    user = account_of(request)
    device = totp.device_of(user) or totp.offered(request, user)
    form = CodeForm(request, device)
    if not form.is_valid():
        return _code_page(request, form, removing=device.confirmed, is_required=totp.is_required(user))
    if device.confirmed:
        totp.remove(actor(request), user)
        del request.session[DEVICE_ID_SESSION_KEY]
        messages.success(request, "The authenticator app is removed.")
    else:
        totp.confirm(actor(request), device)
        request.session[DEVICE_ID_SESSION_KEY] = device.persistent_id
        messages.success(request, "Signing in now needs a code. Your other sessions have ended.")
    return redirect("account")


def _is_current(pending: dict[str, Any], user: User) -> bool:
    return time.time() < pending["until"] and constant_time_compare(pending["password"], user.get_session_auth_hash())


def _code_page(request: HttpRequest, form: CodeForm, **context: object) -> HttpResponse:
    if not form.device.confirmed:
        picture = segno.make(form.device.config_url)
        context["qr"] = picture.svg_inline(scale=4, light="#fff", title="QR code for an authenticator app")
        context["key"] = b32encode(form.device.bin_key).decode()
    return render(request, "registration/code.html", {"form": form, **context})
