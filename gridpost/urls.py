from django.urls import include, path, re_path

import publishing.web.admin  # noqa: F401  (its screens must be registered before the admin's routes are made)
from publishing.api.base import no_such_route
from publishing.market import features

ROUTES = (
    *("publishing.api.urls", "publishing.webhooks.urls", "oasis.urls", "publishing.access.urls", "participants.urls"),
    *("reference_levels.urls", "cmri.urls", "gridpost.operations.urls", "publishing.web.urls", "gridpost.site.urls"),
)

urlpatterns = [
    *(path("", include(module)) for module in ROUTES if features.covers(module)),
    re_path(r"^api/v1/(?:.*/|.*\.\w+)?$", no_such_route),
]
handler500 = "gridpost.site.failure.server_error"
