from django.urls import path, re_path

from participants.requests import api
from participants.requests.views import new, reading

urlpatterns = [
    path("api/v1/requests/master-file/", api.MasterFileView.as_view(), name="api-master-file-requests"),
    path("api/v1/requests/master-file/workbook/", api.WorkbookView.as_view(), name="api-master-file-workbook"),
    path("api/v1/requests/reference-levels/", api.ReferenceLevelsView.as_view(), name="api-level-requests"),
    path("api/v1/requests/<slug:code>/", api.RequestView.as_view(), name="api-change-request"),
    path("api/v1/requests/<slug:code>/evidence/<int:number>/", api.EvidenceView.as_view(), name="api-evidence"),
    path("submit/requests/", reading.list_page, name="change-requests"),
    path("submit/requests/master-file/", new.master_file_page, name="master-file-request"),
    re_path(r"^submit/requests/(?P<kind>automated|manual|claim)/$", new.levels_page, name="level-request"),
    re_path(r"^submit/requests/(?P<kind>override)/$", new.levels_page, name="level-request"),
    path("submit/requests/<slug:code>/", reading.request_page, name="change-request"),
]
