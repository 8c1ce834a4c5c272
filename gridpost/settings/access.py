"""Signing in."""

from datetime import timedelta

from publishing.market import current
from publishing.support.conf import Setting

ACCESS_APPS: list[str] = [
    "publishing.access.apps.OperatorAdminConfig",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "knox",
]
ACCESS_MIDDLEWARE: list[str] = [
    "publishing.access.sharing.sharing_middleware",
    "publishing.access.credentials.credentials_middleware",
    "publishing.access.refusals.refusals_middleware",
    "axes.middleware.AxesMiddleware",
]
API_AUTHENTICATION: list[str] = [
    "publishing.access.authentication.BearerAuthentication",
    "publishing.access.authentication.BrowserAuthentication",
]
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer"}
KNOX_TOKEN_MODEL = "knox.AuthToken"
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/my/"
LOGOUT_REDIRECT_URL = "/"

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
PASSWORD_RESET_TIMEOUT = 2 * 3600
SESSION_COOKIE_AGE = 3600 * Setting("GRIDPOST_SESSION_HOURS", 12, "How long a sign-in lasts in a browser.").get()
OTP_TOTP_ISSUER = current().name

# By name and address together, so that nobody can lock a competitor out from somewhere else.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = "publishing.access.lockout.failure_limit"
AXES_LOCKOUT_CALLABLE = "publishing.access.lockout.locked_out"
AXES_CLIENT_IP_CALLABLE = "publishing.access.lockout.address_of"
AXES_COOLOFF_TIME = timedelta(minutes=Setting("GRIDPOST_LOCKOUT_MINUTES", 15, "How long a lockout lasts.").get())
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "code", "next"]
AXES_USERNAME_FORM_FIELD = "username"
AXES_DISABLE_ACCESS_LOG = True  # the audit trail has every sign-in
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False
