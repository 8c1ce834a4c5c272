"""A browser forgets a form's chosen files when it leaves the page. So static/js/forms.js sends such a form itself."""

from http import HTTPStatus

from django.http import HttpRequest, HttpResponseBase

from publishing.access.credentials import Handler

HEADER = "Gridpost-In-Place"


def middleware(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        # A script cannot stop at a redirect, and following it would use up the messages meant for the next page.
        if HEADER in request.headers and response.status_code == HTTPStatus.FOUND:
            response.status_code = HTTPStatus.NO_CONTENT
        return response

    return respond
