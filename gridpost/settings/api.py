"""The REST API and its OpenAPI document."""

from gridpost import __version__
from gridpost.settings import access
from publishing.market.loading import current

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": access.API_AUTHENTICATION,
    "DEFAULT_PERMISSION_CLASSES": [],  # the gate judges every viewer, anonymous ones included
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "publishing.api.negotiation.FirstRenderer",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DATETIME_FORMAT": None,  # instants stay in UTC, not the market time zone
    "EXCEPTION_HANDLER": "publishing.api.base.as_problem",
}

SPECTACULAR_SETTINGS = {
    "TITLE": current().name,
    "DESCRIPTION": "Electricity market results. Public reports need no sign-in; private ones need a bearer token.",
    "VERSION": __version__,
    "COMPONENT_NO_READ_ONLY_REQUIRED": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "POSTPROCESSING_HOOKS": ["publishing.api.openapi.add_reports", "publishing.api.openapi.reword"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "docExpansion": "none", "filter": True, "validatorUrl": None},
}
