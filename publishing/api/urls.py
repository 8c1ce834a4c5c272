from django.urls import path, re_path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from publishing.api.ledger import PublicationsView
from publishing.api.reports import ReportsView
from publishing.api.rows import RowsView

urlpatterns = [
    path("api/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/schema/", SpectacularJSONAPIView.as_view(), name="api-schema"),
    path("api/v1/reports/", ReportsView.as_view(), name="api-reports"),
    path("api/v1/publications/", PublicationsView.as_view(), name="api-publications"),
    re_path(
        r"^api/v1/(?P<section>oasis|cmri)/(?P<slug>[\w-]+)\.(?P<extension>\w+)$", RowsView.as_view(), name="api-rows"
    ),
]
