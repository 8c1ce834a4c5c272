"""URLs for every route in the URL configuration, made without knowing what the routes are."""

from itertools import product

from django.urls import Resolver404, URLResolver, get_resolver, resolve
from django.utils.regex_helper import normalize


def routes(resolver=None, prefix=""):
    """Each route's whole regular expression, and its pattern."""
    for entry in (resolver or get_resolver()).url_patterns:
        expression = prefix + entry.pattern.regex.pattern.removeprefix("^")
        if isinstance(entry, URLResolver):
            yield from routes(entry, expression)
        else:
            yield expression, entry


def paths(expression, entry, values):
    """The paths that reach a route when each of its parameters takes each value that `values(name)` offers."""
    for template, names in normalize(expression)[:1] or [("", [])]:
        for chosen in product(*map(values, names)):
            path = "/" + template % dict(zip(names, chosen, strict=True))
            if _view_of(path) is entry.callback:
                yield path


def _view_of(path):
    try:
        return resolve(path).func
    except Resolver404:
        return None
