"""Client certificates. A TLS proxy verifies one and passes it on; its fingerprint finds the account."""

import hashlib
import re
import ssl
from urllib.parse import unquote

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from publishing.access import audit
from publishing.access.addresses import from_trusted_proxy
from publishing.access.models import Certificate, is_service
from publishing.declare.viewers import Viewer
from publishing.support.conf import Setting

CLIENT_CERTIFICATES = Setting(
    "GRIDPOST_CLIENT_CERTIFICATES", False, "Sign people in by the client certificate that a trusted proxy passes on."
)
TAKEN = "That certificate is already registered. Each person needs their own."
PEM = re.compile(r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----", re.ASCII)


def presented(request: HttpRequest) -> str | None:
    """The fingerprint of the certificate whose key the client proved it holds."""
    verified = request.headers.get("X-Client-Verify") == "SUCCESS"
    if not (verified and CLIENT_CERTIFICATES.get() and from_trusted_proxy(request)):
        return None
    try:
        return fingerprint_of(unquote(request.headers.get("X-Client-Certificate", "")))
    except ValidationError:
        return None


def fingerprint_of(pem: str) -> str:
    """Of the first certificate in the text, which in a chain is the person's own."""
    try:
        if found := PEM.search(pem):
            der = ssl.PEM_cert_to_DER_cert(found[0])
            # The standard library's one way to have OpenSSL parse it.
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=der)
            return hashlib.sha256(der).hexdigest()
    except (ValueError, ssl.SSLError):
        pass
    raise ValidationError("That is not a certificate in PEM form, which starts -----BEGIN CERTIFICATE-----.")


def register(by: Viewer, user: User, fingerprint: str) -> Certificate:
    if is_service(user):
        raise ValidationError(f"{user} is a service account, which has only tokens.")
    certificate, is_new = Certificate.objects.get_or_create(fingerprint=fingerprint, defaults={"user": user})
    if not is_new:
        raise ValidationError(TAKEN)
    _record(by, "certificate added", certificate)
    return certificate


def remove(by: Viewer, certificate: Certificate) -> None:
    _record(by, "certificate removed", certificate)
    certificate.delete()


def _record(by: Viewer, action: str, certificate: Certificate) -> None:
    audit.about(by, certificate.user, action, str(certificate))
