"""Signing in through an OpenID Connect provider, and linking an account to one."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_GET, require_POST

from publishing.access import audit, credentials, identities, mail, oidc, providers
from publishing.access.addresses import client_address
from publishing.access.models import Provider
from publishing.access.views import signing_in
from publishing.access.views.base import account_of, actor, session_required
from publishing.declare.viewers import Viewer

UNDER_WAY = "single_sign_on"
MAX_UNDER_WAY = 5
DOWN = "The sign-in provider cannot be reached. Try again shortly. Operators can sign in with a password."


@require_GET
def start(request: HttpRequest) -> HttpResponse:
    following = request.GET.get("next", "")
    if not url_has_allowed_host_and_scheme(following, {request.get_host()}, request.is_secure()):
        following = settings.LOGIN_REDIRECT_URL
    return _start(request, request.GET.get("provider", ""), {"next": following})


@require_POST
@session_required
def link(request: HttpRequest) -> HttpResponse:
    return _start(request, request.POST.get("provider", ""), {"link": account_of(request).pk})


def _start(request: HttpRequest, name: str, purpose: dict[str, Any]) -> HttpResponse:
    provider = providers.named(name.strip())
    if provider is None:
        return _failure(request, "There is no such sign-in provider. Your administrator knows its name.", 404)
    path = reverse("sso_callback", args=[provider.name] if provider.pk else [])
    callback = mail.link_for_caller(request, path)
    try:
        url, state = oidc.begin(request, provider, callback, afresh="link" in purpose)
    except oidc.Unreachable:
        return _failure(request, DOWN, 503)
    except oidc.Rejected as why:
        return _failure(request, f"The sign-in provider is not set up rightly: {why}. Tell the market operator.", 503)
    earlier = list(request.session.get(UNDER_WAY, {}).items())[1 - MAX_UNDER_WAY :]
    request.session[UNDER_WAY] = dict(earlier) | {state: {"issuer": provider.issuer, **purpose}}
    if request.method == "GET" and not name:
        return HttpResponseRedirect(url)
    # The pages' policy lets no form lead to another site, even by redirects, so a page of ours goes on from here.
    return render(request, "registration/leaving.html", {"url": url})


@require_GET
def callback(request: HttpRequest, name: str = "") -> HttpResponse:
    """Each provider has an address of its own, so that one cannot pass off another's code as its own."""
    under_way = request.session.get(UNDER_WAY, {})
    purpose = under_way.pop(request.GET.get("state"), None)
    provider = providers.named(name)
    if purpose is None or provider is None or purpose["issuer"] != provider.issuer:
        return _refuse(request, "This sign-in was not started in this browser, or is already used. Start again.")
    request.session.modified = True
    try:
        person = oidc.finish(request, provider)
    except oidc.Unreachable:
        return _failure(request, DOWN, 503)
    except oidc.Rejected as why:
        return _refuse(request, f"The provider did not sign you in ({why}).", f"{provider.issuer} did not vouch")
    if "link" in purpose:
        return _link(request, provider, person, purpose["link"])
    identity = identities.recognise(provider, person, client_address(request))
    user = identity.user
    obstacle = providers.refusal(user, provider) if user.is_active else "This account is disabled."
    if obstacle:
        audit.about(Viewer(address=client_address(request)), user, audit.SIGN_IN_FAILED, "through a provider")
        audit.has_refused.set(True)
        return _failure(request, obstacle, 403)
    return signing_in.admit(request, user, purpose["next"], identity)


def _link(request: HttpRequest, provider: Provider, person: oidc.Person, started_by: int) -> HttpResponse:
    if not credentials.has_session(request) or account_of(request).pk != started_by:
        return _refuse(request, "You were signed out before the link was made. Start again.")
    try:
        identities.link(actor(request), account_of(request), provider, person.subject)
    except ValidationError as error:
        messages.error(request, error.message)
    else:
        messages.success(request, "Single sign-on now opens this account.")
    return redirect("account")


def _refuse(request: HttpRequest, message: str, detail: str = "single sign-on that was not under way") -> HttpResponse:
    audit.record(Viewer(address=client_address(request)), audit.SIGN_IN_FAILED, detail)
    audit.has_refused.set(True)
    return _failure(request, message, 403)


def _failure(request: HttpRequest, message: str, status: int) -> HttpResponse:
    return render(request, "registration/not_signed_in.html", {"message": message}, status=status)
