"""The OpenAPI document, which is the same for everyone and is built once in each process."""

import json
from functools import lru_cache

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularJSONAPIView
from rest_framework.request import Request
from rest_framework.utils.encoders import JSONEncoder

from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.market import current


class DocumentView(SpectacularJSONAPIView):
    def _get_schema_response(self, request: Request) -> HttpResponse:
        response = HttpResponse(_document(tuple(REPORTS.values())), content_type=request.accepted_media_type)
        response["Content-Disposition"] = content_disposition_header(False, f"{current().name}.json") or "inline"
        return response


@lru_cache(maxsize=1)
def _document(_reports: tuple[Report, ...]) -> bytes:
    """The reports are only the cache's key, so that one declared later is described too."""
    document = SchemaGenerator().get_schema(public=True)
    # Indented, it is several times the size.
    return json.dumps(document, cls=JSONEncoder, ensure_ascii=False, separators=(",", ":")).encode()
