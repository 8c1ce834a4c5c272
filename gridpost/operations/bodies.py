"""No view sees a request whose body is too large, or did not arrive whole."""

import shutil
import tempfile

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse

from publishing.access.credentials import Handler
from publishing.access.viewers import is_signed_in
from publishing.api.problems import problem
from publishing.api.submissions import BODY_FILE as BODY_FILE
from publishing.api.submissions import UPLOAD_BYTES as UPLOAD_BYTES
from publishing.support.faults import OverLimit

# A stranger cannot fill the disk with bodies that no route would take.
ANONYMOUS_BYTES = 4 << 20
# Set by Gridpost's web server: when it asks whether to receive a large body, and when it has received one.
ASKING = "gridpost.asking"
RECEIVED = "gridpost.received"


def middleware(get_response: Handler) -> Handler:
    def whole(request: HttpRequest) -> HttpResponseBase:
        stated = str(request.META.get("CONTENT_LENGTH", ""))
        length = int(stated) if stated.isdecimal() else 0
        if not length:
            return get_response(request)
        if length > ANONYMOUS_BYTES and not is_signed_in(request):
            return problem(401, f"Sign in or send a token to send more than {ANONYMOUS_BYTES:,} bytes.")
        if length > UPLOAD_BYTES.get():
            # The desk's page refuses it unread too, and shows its form again.
            is_desk = request.method == "POST" and request.path == reverse("desk-upload")
            return get_response(request) if is_desk else _too_large(length)
        if ASKING in request.META:
            return HttpResponse(status=100)
        if RECEIVED in request.META:
            return _cut_short(request.META[RECEIVED], length) or get_response(request)
        # Other WSGI servers hand over a short body without a word.
        with tempfile.SpooledTemporaryFile(1 << 20) as body:
            shutil.copyfileobj(request._stream, body)
            received = body.tell()
            body.seek(0)
            request._stream = request.META[BODY_FILE] = body  # type: ignore[assignment]
            return _cut_short(received, length) or get_response(request)

    return whole


def _too_large(length: int) -> HttpResponse:
    error = OverLimit(f"The upload is {length:,} bytes, and {UPLOAD_BYTES.name} is {UPLOAD_BYTES.get():,}.")
    return problem(413, str(error), faults=[vars(fault) for fault in error.faults])


def _cut_short(received: int, length: int) -> HttpResponse | None:
    if received == length:
        return None
    detail = f"The upload stopped after {received:,} of {length:,} bytes. Nothing was stored."
    return problem(400, detail, code="incomplete_body")
