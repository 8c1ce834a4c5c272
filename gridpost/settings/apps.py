"""What is installed, and the order that a request passes through it."""

import django_stubs_ext

from gridpost.settings import access, deployment, pages

# Lets annotations such as ModelAdmin[Entity] stand at run time.
django_stubs_ext.monkeypatch()

INSTALLED_APPS = [
    "gridpost",
    "participants",
    "participants.bids",
    "participants.trades",
    "participants.requests",
    "participants.ads",
    "reference_levels",
    "oasis",
    "cmri",
    "publishing",
    "publishing.access",
    "publishing.api",
    "publishing.timeline",
    "publishing.web",
    *access.ACCESS_APPS,
    *deployment.DEPLOYMENT_APPS,
    *pages.PAGE_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    *deployment.OUTER_MIDDLEWARE,
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    *pages.PAGE_MIDDLEWARE,
    "publishing.api.waiting.middleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    *access.ACCESS_MIDDLEWARE,
    *deployment.INNER_MIDDLEWARE,
    "publishing.web.forms.in_place.middleware",
    "publishing.web.forms.unsent.middleware",
    "publishing.web.closed.middleware",
    "publishing.web.forms.once.middleware",
    "publishing.api.replies.cache.cache_middleware",
]

ROOT_URLCONF = "gridpost.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
USE_I18N = False
