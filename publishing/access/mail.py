"""Email. Links in it are built from a setting and never from the Host header, which the sender of a request chooses."""

import logging
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import send_mail
from django.http import HttpRequest
from django.template.loader import render_to_string

from publishing.market import current
from publishing.support.conf import Setting

SITE_URL = Setting(
    "GRIDPOST_SITE_URL", "", "The site's public address, for links. Without it no invitation or reset is emailed."
)

log = logging.getLogger(__name__)


def site_url() -> str:
    url = SITE_URL.get().rstrip("/")
    if url and not (url.startswith(("http://", "https://")) and urlsplit(url).hostname):
        raise ImproperlyConfigured(f"{SITE_URL.name} must be an address such as https://results.example.org.")
    return url


def link_for_caller(request: HttpRequest, path: str) -> str:
    """The Host header may stand in here, since the link goes only to whoever sent it."""
    return site_url() + path if site_url() else request.build_absolute_uri(path)


def is_on() -> bool:
    """The dummy backend, which stands in for a missing mail server, says that it sent everything."""
    return bool(site_url()) and ".dummy." not in settings.EMAIL_BACKEND


def send_link(to: str, subject: str, template: str, path: str, **context: object) -> bool:
    """Whether the mail server took it."""
    if not is_on():
        return False
    try:
        body = render_to_string(template, {"link": site_url() + path, "definition": current(), **context})
        return bool(send_mail(subject, body, None, [to]))
    except (OSError, ValueError):
        log.exception("An email could not be sent.")
        return False
