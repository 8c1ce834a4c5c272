"""Accepting an invitation, with the account that is signed in or a new one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import password_validation
from django.contrib.auth.models import User
from django.db import IntegrityError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from publishing.access import credentials, invitations, providers
from publishing.access.addresses import client_address
from publishing.access.administration import NAME, NAME_RULE, TAKEN
from publishing.access.views.base import Form, account_of, posted


class NewAccountForm(Form):
    name = forms.RegexField(NAME, max_length=30, error_messages={"invalid": NAME_RULE})
    # Never copied from the invitation: whoever chooses this address can reset the password.
    email = forms.EmailField(label="Your email address", max_length=254, help_text="Used only to reset your password.")
    password = forms.CharField(
        strip=False, help_text="At least 12 characters.", widget=forms.PasswordInput({"autocomplete": "new-password"})
    )
    again = forms.CharField(
        label="Password again", strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )

    def __init__(self, data: Any, suffix: str) -> None:
        super().__init__(data)
        self.suffix = suffix
        self.fields["name"].help_text = f"You will sign in as this name followed by {suffix}"

    def clean_name(self) -> str:
        name = f"{self.cleaned_data['name'].lower()}{self.suffix}"
        if User.objects.filter(username=name).exists():
            raise forms.ValidationError(TAKEN)
        return name

    def clean_password(self) -> str:
        password: str = self.cleaned_data["password"]
        password_validation.validate_password(password, self._unsaved())
        return password

    def clean_again(self) -> None:
        if self.cleaned_data["again"] != self.data.get("password"):
            raise forms.ValidationError("The two passwords differ.")

    def account(self) -> User:
        user = self._unsaved()
        user.set_password(self.cleaned_data["password"])
        return user

    def _unsaved(self) -> User:
        return User(username=self.cleaned_data.get("name", ""), email=self.cleaned_data.get("email", ""))


def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    found = invitations.find(secret)
    if found is None:
        return render(request, "account/invitation.html", status=404)
    entity, is_signed_in = found.made_by.entity, credentials.has_session(request)
    context: dict[str, Any] = {"invitation": found, "entity": entity, "is_signed_in": is_signed_in}
    context["provider"] = entity.provider or providers.of_installation()
    if is_signed_in:
        context["obstacle"] = providers.obstacle_to_joining(request, account_of(request), entity)
    if context.get("obstacle") or (entity.requires_provider and not is_signed_in):
        return render(request, "account/invitation.html", context, status=403 if request.method == "POST" else 200)
    form = None if is_signed_in else NewAccountForm(posted(request), invitations.name_suffix(entity))
    if request.method == "POST" and (form is None or form.is_valid()):
        user = form.account() if form else account_of(request)
        try:
            if not invitations.accept(found, user, client_address(request)):
                return render(request, "account/invitation.html", status=404)
        except IntegrityError:
            if form is None:
                raise
            form.add_error("name", TAKEN)
        else:
            next_step = "" if is_signed_in else f" Sign in as {user.username}."
            messages.success(request, f"You can now read for {entity.code}.{next_step}")
            return redirect("account" if is_signed_in else "login")
    return render(request, "account/invitation.html", context | {"form": form})
