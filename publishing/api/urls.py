from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularSwaggerSplitView

from publishing.api import copies, diffs, maps, operating, statuses, templates
from publishing.api.actions import ACTIONS
from publishing.api.document import DocumentView
from publishing.api.ledger import PublicationsView
from publishing.api.reports import ReportsView
from publishing.api.rows import RowsView

urlpatterns = [
    path("api/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/schema/", DocumentView.as_view(), name="api-schema"),
    path("api/v1/reports/", ReportsView.as_view(), name="api-reports"),
    path("api/v1/maps/", maps.MapsView.as_view(), name="api-maps"),
    path("api/v1/publications/", PublicationsView.as_view(), name="api-publications"),
    re_path(
        r"^api/v1/(?P<section>oasis|cmri)/(?P<slug>[\w-]+)\.(?P<extension>\w+)$", RowsView.as_view(), name="api-rows"
    ),
    path("api/v1/files/", copies.FilesView.as_view(), name="api-files"),
    path("api/v1/files/<slug:slug>/<slug:day>.parquet", copies.FileView.as_view(), name="api-file"),
    path("api/v1/changes/<slug:slug>.<slug:extension>", copies.ChangesView.as_view(), name="api-changes"),
    path("api/v1/timeline/", statuses.TimelineView.as_view(), name="api-timeline"),
    path("api/v1/timeline/next/", statuses.NextDueView.as_view(), name="api-timeline-next"),
    path("api/v1/timeline/record/", statuses.RecordView.as_view(), name="api-timeline-record"),
    path("api/v1/timeline/obligations/", statuses.ObligationsView.as_view(), name="api-timeline-obligations"),
    path("api/v1/timeline/drafts/", operating.DraftsView.as_view(), name="api-timeline-drafts"),
    path("api/v1/timeline/drafts/<int:number>/", operating.DraftView.as_view(), name="api-timeline-draft"),
    *(
        path(f"api/v1/timeline/{name}/", operating.action_view(name, action).as_view(), name=f"api-timeline-{name}")
        for name, action in ACTIONS.items()
    ),
    path("api/v1/publications/<int:sequence>/diff/", diffs.DiffView.as_view(), name="api-publication-diff"),
    path("api/v1/", include("publishing.api.accounts.urls")),
    path("templates/<slug:slug>.csv", templates.template, name="blank-template"),
]
