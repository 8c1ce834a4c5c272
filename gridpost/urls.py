from django.urls import include, path, re_path

import publishing.web.admin  # noqa: F401  (its screens must be registered before the admin's routes are made)
from publishing.api.base import no_such_route

urlpatterns = [
    path("", include("publishing.api.urls")),
    path("", include("publishing.webhooks.urls")),
    path("", include("oasis.urls")),
    path("", include("publishing.access.urls")),
    path("", include("participants.urls")),
    path("", include("reference_levels.urls")),
    path("", include("cmri.urls")),
    path("", include("gridpost.operations.urls")),
    path("", include("gridpost.site.urls")),
    re_path(r"^api/v1/(?:.*/|.*\.\w+)?$", no_such_route),
]
