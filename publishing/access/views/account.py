"""A person's own page: grants, tokens, certificates and email address."""

from typing import Any

from django import forms
from django.contrib import auth, messages
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from publishing import calendar
from publishing.access import audit, certificates, expiry, providers, tokens, totp
from publishing.access.models import Certificate, Grant, Token
from publishing.access.views.base import Form, account_of, actor, posted, session_required, shown_once

USUAL_TOKEN_DAYS = 90


class GrantField(forms.ModelChoiceField[Grant]):
    def label_from_instance(self, obj: Grant) -> str:
        return f"Only {obj.entity}"


class TokenTermsForm(Form):
    label = forms.CharField(label="What it is for", max_length=100)

    def __init__(self, data: Any, *, may_submit: bool, may_manage: bool) -> None:
        super().__init__(data)
        most = tokens.TOKEN_DAYS.get()
        self.fields["days"] = forms.IntegerField(
            label="Days until it expires", min_value=1, max_value=most, initial=min(USUAL_TOKEN_DAYS, most)
        )
        self.fields["renewable_days"] = forms.IntegerField(label="Days with rotation (optional)", required=False)
        if may_submit:
            self.fields["may_submit"] = forms.BooleanField(label="It may send bids and requests", required=False)
        if may_manage:
            self.fields["may_manage"] = forms.BooleanField(label="It may manage people and tokens", required=False)


class TokenForm(TokenTermsForm):
    def __init__(self, request: HttpRequest) -> None:
        grants = account_of(request).grants.select_related("entity").order_by("entity")
        may_submit = any(grant.may_submit for grant in grants)
        may_manage = any(grant.is_administrator for grant in grants)
        super().__init__(posted(request), may_submit=may_submit, may_manage=may_manage)
        self.fields["grant"] = GrantField(grants, label="Opens", required=False, empty_label="All that I can open")
        self.order_fields(["label", "grant"])

    def clean_may_submit(self) -> bool:
        grant, may_submit = self.cleaned_data.get("grant"), bool(self.cleaned_data["may_submit"])
        if may_submit and grant and not grant.may_submit:
            raise ValidationError(f"You may not submit for {grant.entity}.")
        return may_submit


class EmailForm(Form):
    email = forms.EmailField(max_length=254, required=False, help_text="Used only to reset your password.")
    password = forms.CharField(strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"}))


@session_required
def account(request: HttpRequest) -> HttpResponse:
    user, form, secret = account_of(request), TokenForm(request), None
    if form.is_valid():
        # Shown in this reply and nowhere else: a redirect would have to keep it in a session or a cookie.
        try:
            secret = tokens.make(actor(request), user, **form.cleaned_data).secret
        except ValidationError as error:
            form.add_error(None, error)
    grants, today = user.grants.select_related("entity").order_by("entity"), calendar.today()
    presented = certificates.presented(request)
    own_tokens = tokens.managed_by(user, None)
    linked = set(user.identities.values_list("issuer", flat=True))
    context = {
        "form": form,
        "secret": secret,
        "grants": [(grant, grant.entity.is_in_force(today)) for grant in grants],
        "tokens": own_tokens,
        "expiring": [token for token in own_tokens if expiry.is_near(token)],
        "providers": [(provider, provider.issuer in linked) for provider in providers.open_to(user)],
        "has_totp": totp.device_of(user) is not None,
        "takes_certificates": certificates.CLIENT_CERTIFICATES.get(),
        "certificates": user.certificates.order_by("added_at"),
        "new_certificate": presented if not Certificate.objects.filter(fingerprint=presented).exists() else None,
    }
    response = render(request, "account/account.html", context)
    return shown_once(request, response) if secret else response


@require_POST
@session_required
def revoke_token(request: HttpRequest, key: str) -> HttpResponse:
    tokens.revoke(actor(request), get_object_or_404(Token, user=request.user, token_key=key))
    messages.success(request, "The token is revoked.")
    return redirect("account")


@require_POST
@session_required
def add_certificate(request: HttpRequest) -> HttpResponse:
    """Only the one on this connection. A certificate is public, so pasting one would prove nothing."""
    try:
        if not (fingerprint := certificates.presented(request)):
            raise ValidationError("Your browser presented no certificate.")
        certificates.register(actor(request), account_of(request), fingerprint)
        messages.success(request, "The certificate now signs you in.")
    except ValidationError as error:
        messages.error(request, error.message)
    return redirect("account")


@require_POST
@session_required
def remove_certificate(request: HttpRequest, pk: int) -> HttpResponse:
    certificates.remove(actor(request), get_object_or_404(Certificate, user=request.user, pk=pk))
    messages.success(request, "The certificate is removed.")
    return redirect("account")


@session_required
def change_email(request: HttpRequest) -> HttpResponse:
    user = account_of(request)
    form = EmailForm(posted(request), initial={"email": user.email})
    if form.is_valid():
        # The address can reset the password, so changing it takes the password.
        if auth.authenticate(request, username=user.username, password=form.cleaned_data["password"]):
            User.objects.filter(pk=user.pk).update(email=form.cleaned_data["email"])
            audit.about(actor(request), user, "email changed")
            messages.success(request, "Your email address is changed.")
            return redirect("account")
        form.add_error("password", "That is not your password.")
    return render(request, "account/email.html", {"form": form})
