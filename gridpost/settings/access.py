"""Signing in."""

from datetime import timedelta

ACCESS_APPS = ["knox"]
ACCESS_MIDDLEWARE: list[str] = []
API_AUTHENTICATION = [
    "publishing.access.authentication.BearerAuthentication",
    "rest_framework.authentication.SessionAuthentication",
]
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer", "TOKEN_TTL": timedelta(days=365)}
KNOX_TOKEN_MODEL = "knox.AuthToken"
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/cmri/"
LOGOUT_REDIRECT_URL = "/"
