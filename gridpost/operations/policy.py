"""The content security policy's header."""

from csp.middleware import CSPMiddleware
from django.http import HttpRequest, HttpResponseBase


class Middleware(CSPMiddleware):
    def build_policy(self, request: HttpRequest, response: HttpResponseBase) -> str:
        """The library's order of directives differs between processes, and every web node should send one header."""
        directives = super().build_policy(request, response).split("; ")
        return "; ".join(sorted(directives))
