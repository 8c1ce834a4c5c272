"""What every API view shares: RFC 9457 problems."""

from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from publishing import gate
from publishing.api.params import BadParameter
from publishing.api.problems import PROBLEM as PROBLEM
from publishing.api.problems import problem as problem
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.support.faults import OverLimit, Refused, Superseded


class ProblemSerializer(serializers.Serializer[Any]):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    code = serializers.CharField()
    detail = serializers.CharField()
    parameter = serializers.CharField(required=False)
    choices = serializers.ListField(child=serializers.CharField(), required=False)
    faults = serializers.ListField(child=serializers.DictField(), required=False)
    draft_map = serializers.CharField(required=False)


PROBLEMS = {(status, PROBLEM): ProblemSerializer for status in (400, 401, 403, 404, 429)}


def as_problem(error: Exception, context: dict[str, Any]) -> JsonResponse | None:
    match error:
        case BadParameter():
            return problem(400, str(error), code=error.code, parameter=error.parameter, choices=error.choices)
        case Refused():
            status = 413 if isinstance(error, OverLimit) else 400
            code = "too_large" if isinstance(error, OverLimit) else "refused"
            offer = {"draft_map": error.draft_map} if error.draft_map else {}
            return problem(status, str(error), code=code, faults=[vars(fault) for fault in error.faults], **offer)
        case TooManyFilesSent() | RequestDataTooBig() | TooManyFieldsSent():
            return _past_django_limit(error)
        case Superseded():
            return problem(409, str(error), code="superseded")
        case gate.NotSignedIn():
            return problem(401, str(error))
        case gate.Forbidden():
            return problem(403, str(error))
        case exceptions.ValidationError(detail=dict() as fields):
            name, messages = next(iter(fields.items()))
            message = messages[0] if isinstance(messages, list) else messages
            return problem(400, f"{name}: {message}", code=BadParameter.code, parameter=name)
    handled: Response | None = exception_handler(error, context)
    if handled is None:
        return None
    detail = handled.data.get("detail", "") if isinstance(handled.data, dict) else " ".join(handled.data)
    response = problem(handled.status_code, str(detail))
    if "Retry-After" in handled:
        response["Retry-After"] = handled["Retry-After"]
    return response


def _past_django_limit(error: Exception) -> JsonResponse:
    if isinstance(error, TooManyFieldsSent):
        most = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
        return problem(400, f"There are more than {most:,} parameters. Separate values with commas, or POST JSON.")
    if isinstance(error, RequestDataTooBig):
        return problem(413, f"Files apart, a body may have {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes.")
    return problem(413, str(error))


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    """It changes nothing, and the CSRF check would answer a program's POST with a misleading 403."""
    return problem(404, "There is no such route. /api/docs/ lists them.")


def find_report(section: str, slug: str) -> Report:
    report = REPORTS.get(slug)
    if report is None or report.section != section:
        raise Http404(f"There is no {section} report called {slug!r}. /api/v1/reports/ lists them.")
    return report
