"""What a User Access Administrator does for one entity."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from publishing.access import accounts, audit, invitations, mail
from publishing.access.models import Grant
from publishing.access.views.base import Form, View, account_of, actor, posted, session_required


class InviteForm(Form):
    email = forms.EmailField(label="Their email address", max_length=254)
    as_administrator = forms.BooleanField(label="Make them an administrator too", required=False)

    def __init__(self, *args: Any, may_submit: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if may_submit:
            self.fields["may_submit"] = forms.BooleanField(label="Let them send bids and requests", required=False)


def administrator_required(view: Callable[..., HttpResponseBase]) -> View:
    """Gives the view the caller's own grant. Another entity is refused alike whether or not it exists."""

    @session_required
    @wraps(view)
    def guarded(request: HttpRequest, entity: int, **kwargs: Any) -> HttpResponseBase:
        held = account_of(request).grants.filter(entity__pk=entity, is_administrator=True)
        if own := held.select_related("entity").first():
            return view(request, own, **kwargs)
        audit.record(actor(request), audit.REFUSED, "the pages of an entity that they do not administer")
        raise PermissionDenied("You are not an administrator of that entity.")

    return guarded


@administrator_required
def people(request: HttpRequest, own: Grant) -> HttpResponse:
    form, context = InviteForm(posted(request), may_submit=own.may_submit), dict[str, object]()
    if form.is_valid():
        path = reverse("invitation", args=[invitations.invite(actor(request), own, **form.cleaned_data)])
        email, days = form.cleaned_data["email"], invitations.INVITATION_DAYS.get()
        facts = {"entity": own.entity, "inviter": own.user.username, "days": days}
        is_sent = mail.send_link(email, "An invitation to Gridpost", "account/invitation_email.txt", path, **facts)
        # The Host header may stand in here, since this reply goes only to whoever sent it.
        link = mail.site_url() + path if mail.site_url() else request.build_absolute_uri(path)
        form = InviteForm(may_submit=own.may_submit)
        context = {"invited": email, "is_sent": is_sent, "link": link, "days": days}
    context |= {
        "form": form,
        "own": own,
        "entity": own.entity,
        "grants": own.entity.grants.select_related("user").order_by("user__username"),
        "invitations": invitations.still_open().filter(made_by__entity=own.entity).order_by("expires_at"),
    }
    return render(request, "account/people.html", context)


@require_POST
@administrator_required
def change_grant(request: HttpRequest, own: Grant, pk: int) -> HttpResponse:
    grant, action = get_object_or_404(own.entity.grants, pk=pk), request.POST.get("action")
    if grant == own:
        messages.error(request, "Another administrator must change your own access, so the entity always has one.")
    elif action == "revoke":
        accounts.revoke(actor(request), grant)
        messages.success(request, f"{grant.user} can no longer read for {own.entity.code}.")
    elif action in ("administrator", "reader"):
        accounts.set_role(actor(request), grant, administrator=action == "administrator")
        messages.success(request, f"The role of {grant.user} is now {action}.")
    elif action == "allow-submit" and not own.may_submit:
        messages.error(request, "Only an administrator who may submit can let others do so. Ask the market operator.")
    elif action in ("allow-submit", "stop-submit"):
        accounts.set_may_submit(actor(request), grant, may_submit=action == "allow-submit")
        messages.success(request, f"{grant.user} may {'now' if grant.may_submit else 'no longer'} submit.")
    else:
        messages.error(request, "action must be revoke, administrator, reader, allow-submit or stop-submit.")
    return redirect("people", own.entity.pk)


@require_POST
@administrator_required
def cancel_invitation(request: HttpRequest, own: Grant, pk: int) -> HttpResponse:
    invitations.cancel(actor(request), get_object_or_404(invitations.still_open(), made_by__entity=own.entity, pk=pk))
    messages.success(request, "The invitation is cancelled.")
    return redirect("people", own.entity.pk)
