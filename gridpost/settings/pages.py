"""Templates and static files."""

import importlib.util
from pathlib import Path

from publishing import market

_PACKAGE = Path(__file__).resolve().parent.parent


def _shipped(name: str) -> Path:
    """Beside the package in a checkout, and inside it in a wheel."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


def _markets_own(name: str) -> list[Path]:
    """A file in such a folder takes the place of the shipped one of the same name."""
    folder = market.current().folder / name
    return [folder] if folder.is_dir() else []


_plotly = importlib.util.find_spec("plotly")
assert _plotly
assert _plotly.origin

PAGE_APPS = ["django.contrib.humanize"]
PAGE_MIDDLEWARE = ["gridpost.operations.policy.Middleware"]

CSRF_FAILURE_VIEW = "publishing.web.forms.unsent.csrf_failure"

# Pages run only this site's own script files, and fetch nothing from outside.
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'"],
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly and Swagger UI style what they draw inline.
        "img-src": ["'self'", "data:", "blob:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [*_markets_own("templates"), _shipped("templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "gridpost.site.frame.context",
            ],
            "libraries": {"site": "gridpost.site.tags"},
        },
    }
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [
    *_markets_own("static"),
    _shipped("static"),
    ("plotly", Path(_plotly.origin).parent / "package_data"),
]
WHITENOISE_USE_FINDERS = True
