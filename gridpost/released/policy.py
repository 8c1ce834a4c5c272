"""The content security policy, from before django-csp sent it."""

from collections.abc import Callable

from csp.utils import build_policy
from django.http import HttpRequest, HttpResponseBase

from gridpost.operations.policy import Middleware as middleware

POLICY = build_policy()
View = Callable[[HttpRequest], HttpResponseBase]

__all__ = ["POLICY", "View", "middleware"]
