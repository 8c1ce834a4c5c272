"""An entity's people and service accounts, for its User Access Administrators."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from publishing.access import audit, invitations, mail
from publishing.access.administration import Administrator
from publishing.access.views.account import TokenTermsForm
from publishing.access.views.base import Form, View, account_of, actor, posted, session_required, shown_once

CHANGES = {
    "administrator": ({"administrator": True}, "The role of {} is now administrator."),
    "reader": ({"administrator": False}, "The role of {} is now reader."),
    "allow-submit": ({"may_submit": True}, "{} may now submit."),
    "stop-submit": ({"may_submit": False}, "{} may no longer submit."),
}


class InviteForm(Form):
    email = forms.EmailField(label="Their email address", max_length=254)
    as_administrator = forms.BooleanField(label="Make them an administrator too", required=False)

    def __init__(self, *args: Any, may_submit: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if may_submit:
            self.fields["may_submit"] = forms.BooleanField(label="Let them send bids and requests", required=False)


class ServiceForm(Form):
    name = forms.CharField(max_length=30)
    email = forms.EmailField(
        label="A team's email address",
        max_length=254,
        required=False,
        help_text="It is warned before a token expires, as the administrators are.",
    )

    def __init__(self, data: Any, own: Administrator) -> None:
        super().__init__(data)
        self.fields["name"].help_text = f"It will be followed by {invitations.name_suffix(own.entity)}"
        if own.may_submit:
            self.fields["may_submit"] = forms.BooleanField(label="Let it send bids and requests", required=False)


def administrator_required(view: Callable[..., HttpResponseBase]) -> View:
    """Gives the view its `Administrator`. Another entity is refused alike whether or not it exists."""

    @session_required
    @wraps(view)
    def guarded(request: HttpRequest, entity: int, **kwargs: Any) -> HttpResponseBase:
        held = account_of(request).grants.filter(entity__pk=entity, is_administrator=True)
        if own := held.select_related("entity").first():
            return view(request, Administrator(actor(request), own), **kwargs)
        audit.record(actor(request), audit.REFUSED, "the pages of an entity that they do not administer")
        raise PermissionDenied("You are not an administrator of that entity.")

    return guarded


@administrator_required
def people(request: HttpRequest, own: Administrator) -> HttpResponse:
    form, context = InviteForm(posted(request), may_submit=own.may_submit), dict[str, object]()
    if form.is_valid():
        invited = own.invite(**form.cleaned_data)
        context = {
            "invited": invited.invitation.email,
            "is_sent": invited.is_sent,
            "link": mail.link_for_caller(request, invited.path),
            "days": invitations.INVITATION_DAYS.get(),
        }
        form = InviteForm(may_submit=own.may_submit)
    context |= {
        "form": form,
        "own": own.grant,
        "entity": own.entity,
        "grants": own.people(),
        "invitations": own.invitations(),
    }
    response = render(request, "account/people.html", context)
    return shown_once(request, response) if "invited" in context else response


@require_POST
@administrator_required
def change_grant(request: HttpRequest, own: Administrator, pk: int) -> HttpResponse:
    grant, action = get_object_or_404(own.people(), pk=pk), request.POST.get("action", "")
    try:
        if action == "revoke":
            own.revoke(grant)
            messages.success(request, f"{grant.user} can no longer read for {own.entity.code}.")
            if own.service_tokens().filter(made_by=grant.user.username).exists():
                messages.warning(request, "They made tokens for a service account, which still work. Replace those.")
        elif action in CHANGES:
            change, done = CHANGES[action]
            own.change(grant, **change)
            messages.success(request, done.format(grant.user))
        else:
            messages.error(request, "action must be revoke, administrator, reader, allow-submit or stop-submit.")
    except PermissionDenied as refusal:
        messages.error(request, str(refusal))
    return redirect("people", own.entity.pk)


@require_POST
@administrator_required
def cancel_invitation(request: HttpRequest, own: Administrator, pk: int) -> HttpResponse:
    own.cancel(get_object_or_404(own.invitations(), pk=pk))
    messages.success(request, "The invitation is cancelled.")
    return redirect("people", own.entity.pk)


@administrator_required
def add_service(request: HttpRequest, own: Administrator) -> HttpResponse:
    form = ServiceForm(posted(request), own)
    if form.is_valid():
        try:
            return redirect("service", own.entity.pk, own.add_service(**form.cleaned_data).pk)
        except ValidationError as error:
            form.add_error("name", error.messages[0])
    return render(request, "account/new_service.html", {"form": form, "entity": own.entity})


@administrator_required
def service(request: HttpRequest, own: Administrator, pk: int) -> HttpResponse:
    grant = get_object_or_404(own.people(), pk=pk, user__service__isnull=False)
    form = TokenTermsForm(
        posted(request), may_submit=own.may_submit and grant.may_submit, may_manage=grant.is_administrator
    )
    secret = None
    if form.is_valid():
        try:
            secret = own.make_token(grant, **form.cleaned_data).secret
        except ValidationError as error:
            form.add_error(None, error)
    context = {
        "form": form,
        "entity": own.entity,
        "grant": grant,
        "secret": secret,
        "tokens": own.service_tokens().filter(grant=grant),
    }
    response = render(request, "account/service.html", context)
    return shown_once(request, response) if secret else response


@require_POST
@administrator_required
def revoke_service_token(request: HttpRequest, own: Administrator, key: str) -> HttpResponse:
    token = get_object_or_404(own.service_tokens(), token_key=key)
    own.revoke_token(token)
    messages.success(request, "The token is revoked.")
    return redirect("service", own.entity.pk, token.grant_id)
