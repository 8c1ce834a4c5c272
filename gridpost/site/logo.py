"""/logo.svg: the market's own logo."""

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from publishing.market import current


@require_safe
def logo(request: HttpRequest) -> HttpResponse:
    file = current().logo
    assert file
    return HttpResponse(file.read_bytes(), content_type="image/svg+xml", headers={"Cache-Control": "max-age=3600"})
