"""Row parameters that do not fit in a URL: taken from a JSON body, and named in `next` by a digest."""

import json
from datetime import timedelta

from django.http import HttpRequest, QueryDict
from django.utils import timezone
from django.utils.crypto import salted_hmac
from rest_framework.exceptions import ParseError, UnsupportedMediaType

from publishing.api import params
from publishing.api.models import Selection
from publishing.api.params import BadParameter
from publishing.declare import Report
from publishing.declare.viewers import Viewer

PARAMETER = "selection"
MAX_QUERY_CHARACTERS = 2000
LIFETIME = timedelta(days=1)
MAX_KEPT = 5000

Filters = dict[str, list[str]]


def parameters(request: HttpRequest, viewer: Viewer, report: Report) -> QueryDict:
    """Those of the URL, of a POST's body and of a kept selection, as if the URL had them all."""
    if request.method != "POST" and PARAMETER not in request.GET:
        return request.GET
    given = request.GET.copy()
    if request.method == "POST":
        _add(given, _posted(request))
    digest = params.single(given, PARAMETER)
    given.pop(PARAMETER, None)
    if digest:
        _add(given, _kept(viewer, report, digest))
    return given


def short_query(viewer: Viewer, report: Report, given: QueryDict) -> QueryDict:
    """The same parameters, with the key filters replaced by a selection if they are long."""
    filters = {name: given.getlist(name) for name in report.key_names if name in given}
    if len(given.urlencode(safe=",:")) <= MAX_QUERY_CHARACTERS:
        return given
    kept = Selection(_digest(viewer, report, filters), filters, timezone.now())
    Selection.objects.bulk_create([kept], update_conflicts=True, update_fields=["used_at"], unique_fields=["digest"])
    short = given.copy()
    for name in filters:
        del short[name]
    short[PARAMETER] = kept.digest
    return short


def forget_old() -> None:
    Selection.objects.filter(used_at__lt=timezone.now() - LIFETIME).delete()
    surplus = Selection.objects.order_by("-used_at").values("digest")[MAX_KEPT:]
    Selection.objects.filter(digest__in=surplus).delete()


def _add(given: QueryDict, more: Filters) -> None:
    for name, values in more.items():
        given.setlist(name, [*given.getlist(name), *values])


def _digest(viewer: Viewer, report: Report, filters: Filters) -> str:
    """A private report's names are private, so its selection works only for the account that made it."""
    account = "" if report.is_public else viewer.name
    text = json.dumps([report.slug, account, filters], sort_keys=True)
    return salted_hmac(__name__, text, algorithm="sha256").hexdigest()[:32]


def _kept(viewer: Viewer, report: Report, digest: str) -> Filters:
    found = Selection.objects.filter(digest=digest).first() if digest.isalnum() else None
    if found is None or _digest(viewer, report, found.filters) != digest:
        raise BadParameter(PARAMETER, "selection is unknown or has expired. Ask for the first page again.")
    return dict(found.filters)


def _posted(request: HttpRequest) -> Filters:
    if request.content_type != "application/json":
        raise UnsupportedMediaType("", "Send the parameters as a JSON object, with Content-Type: application/json.")
    try:
        body = json.loads(request.body, object_pairs_hook=_without_repeats)
        json.dumps(body, ensure_ascii=False).encode()  # half of a surrogate pair is valid JSON, but is not text
    except BadParameter:
        raise
    except (ValueError, RecursionError) as error:
        raise ParseError(f"The body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise ParseError('The body must be a JSON object, such as {"date": "2026-07-15", "node": ["A", "B"]}.')
    return {name: _texts(name, value) for name, value in body.items()}


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for name, value in pairs:
        if name in found:
            raise BadParameter(name, f"{name!r} is given more than once.")
        found[name] = value
    return found


def _texts(name: str, value: object) -> list[str]:
    if value is None:
        return [""]
    values = value if isinstance(value, list) else [value]
    # Read as no filter, an empty list would bring back everything.
    if isinstance(value, list) and (not values or "" in values):
        raise BadParameter(name, f"{name} is an empty list, or has an empty value. Leave it out for no filter.")
    if not all(isinstance(item, str | int | float) for item in values):
        raise BadParameter(name, f"{name} must be text, a number, true or false, or a list of those.")
    return [item if isinstance(item, str) else json.dumps(item) for item in values]
