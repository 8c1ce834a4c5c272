"""/oasisapi/SingleZip and /oasisapi/GroupZip."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from itertools import chain
from urllib.parse import quote

from django.db.models import Max
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_safe

from oasis.wire import downloads, errors
from oasis.wire.downloads import Download, File
from oasis.wire.errors import OasisError
from oasis.wire.lines import Filters
from oasis.wire.parameters import Parameters
from oasis.wire.sources import Source
from oasis.wire.writing import write_csv, write_xml
from publishing import calendar
from publishing.api import notices, replies
from publishing.api.params import BadParameter
from publishing.declare.viewers import ANONYMOUS
from publishing.reads import absence
from publishing.render.archive import write_zip

CONTENT_TYPE = "application/x-zip-compressed"
LONGEST_CAUSE = 500
LONGEST_UNMATCHED = 2000  # proxies refuse a reply whose headers pass 4 KB

Member = tuple[str, Iterator[bytes]]


@require_safe
def single_zip(request: HttpRequest) -> HttpResponseBase:
    return _answer(request, downloads.single)


@require_safe
def group_zip(request: HttpRequest) -> HttpResponseBase:
    return _answer(request, downloads.group)


def either_zip(request: HttpRequest, oasis_route: str) -> HttpResponseBase:
    return group_zip(request) if "group" in oasis_route.lower() else single_zip(request)


def _answer(request: HttpRequest, understand: Callable[[Parameters], Download]) -> HttpResponseBase:
    try:
        download = understand(Parameters(request.META.get("QUERY_STRING", "")))
        readings = [source.reading for source in download.sources]
        return replies.kept(request, readings, partial(_archive, download))
    except OasisError as error:
        return _error(error)
    except BadParameter as error:
        return _error(OasisError(errors.TOO_LARGE, str(error)))


def _archive(download: Download) -> HttpResponseBase:
    replies.refuse_if_too_large([source.reading for source in download.sources])
    made = _made(download)
    members = (member for file in download.files for member in _members(download, file, made))
    if first := next(members, None):
        # gridstatus takes any reply with these bytes for an error, and a large archive could have them by chance.
        without = b".xml" if download.is_csv else b""
        chunks = write_zip(chain([first], members), made.astimezone(calendar.zone()), without=without)
        response = _named(replies.streamed(chunks, CONTENT_TYPE), download.zip_name(made))
    else:
        reading = download.sources[0].reading
        cause = absence.empty_reason(ANONYMOUS, reading.report, reading.query).message
        response = _error(OasisError(errors.NO_DATA, cause), download.stem(download.files[0], made))
    notices.add_header(
        response, [said for source in download.sources for said in notices.about_standing(source.reading)]
    )
    response["X-OASIS-Window"] = "/".join(map(calendar.iso, download.window))
    # It tells a mirror that there is a better way to copy this server.
    response["Gridpost-Feed"] = reverse("api-publications")
    if unmatched := _unmatched(download):
        response["X-OASIS-Unmatched"] = unmatched
    return response


def _unmatched(download: Download) -> str:
    """Such as `node=A,B`: the names asked for that have no rows in the window, as a query string."""
    if download.group:
        return ""
    found = [source.unmatched() for source in download.sources]
    parts = []
    for name, values in found[0].items():
        absent = [value for value in values if all(value in other.get(name, ()) for other in found)]
        if absent:
            parts.append(f"{name.lower()}={','.join(quote(value, safe='') for value in absent)}")
    text = "&".join(parts)
    return text if len(text) <= LONGEST_UNMATCHED else text[:LONGEST_UNMATCHED].rpartition(",")[0] + ",..."


def _made(download: Download) -> datetime:
    """A group is dated by its last publication, so that it is the same bytes until something in it changes."""
    sources = download.sources if download.group else []
    times = [source.reading.publications.aggregate(last=Max("published_at"))["last"] for source in sources]
    return max(filter(None, times), default=timezone.now())


def _members(download: Download, file: File, made: datetime) -> Iterator[Member]:
    """Those that have any lines."""
    for component, only in _components(file).items():
        batches = chain.from_iterable(map(Source.batches, file.sources))
        chunks = write_csv(batches, only) if download.is_csv else write_xml(batches, only, download.version, made)
        if start := next(chunks, None):
            yield f"{download.stem(file, made, component)}.{download.format}", chain([start], chunks)


def _components(file: File) -> dict[str, Filters]:
    layout = file.sources[0].layout
    if not (file.split and layout.split_by):
        return {"": {}}
    return {name: {layout.split_by: [name]} for name in (item.cells[layout.split_by] for item in layout.all_items)}


def _error(error: OasisError, stem: str = "INVALID_REQUEST") -> HttpResponseBase:
    now = timezone.now()
    archive = write_zip([(f"{stem}.xml", [error.document(now)])], now.astimezone(calendar.zone()))
    response = _named(HttpResponse(b"".join(archive), content_type=CONTENT_TYPE), f"{stem}.xml.zip")
    response["X-OASIS-Error-Code"] = error.code
    response["X-OASIS-Error-Cause"] = " ".join(error.cause.encode("ascii", "replace").decode().split())[:LONGEST_CAUSE]
    return replies.passing(response)


def _named(response: HttpResponseBase, name: str) -> HttpResponseBase:
    # Clients tell an error by this exact form, semicolon included.
    response["Content-Disposition"] = f"inline; filename={name};"
    return response
