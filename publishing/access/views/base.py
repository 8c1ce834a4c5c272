from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse

from publishing.access import credentials
from publishing.access.addresses import client_address
from publishing.access.viewers import viewer_for
from publishing.declare.viewers import Viewer

View = Callable[..., HttpResponseBase]


class Form(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


def session_required(view: View) -> View:
    """A token or a certificate reads data. Only a full sign-in changes who may."""

    @wraps(view)
    def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not credentials.has_session(request):
            return redirect_to_login(request.get_full_path() if request.method == "GET" else reverse("account"))
        return view(request, *args, **kwargs)

    return guarded


def account_of(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


def actor(request: HttpRequest, user: User | None = None) -> Viewer:
    return viewer_for(user or request.user, client_address(request))


def shown_once(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    """Mark a page that shows a new secret, so that reloading it leads to the plain page and makes no second one."""
    response["Content-Location"] = request.path
    return response


def posted(request: HttpRequest) -> Any:
    """A form's data: none unless it was sent."""
    return request.POST if request.method == "POST" else None
