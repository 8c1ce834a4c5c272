from django.urls import path

from participants.requests import api

urlpatterns = [
    path("api/v1/requests/master-file/", api.MasterFileView.as_view(), name="api-master-file-requests"),
    path("api/v1/requests/master-file/workbook/", api.WorkbookView.as_view(), name="api-master-file-workbook"),
    path("api/v1/requests/reference-levels/", api.ReferenceLevelsView.as_view(), name="api-level-requests"),
    path("api/v1/requests/<slug:code>/", api.RequestView.as_view(), name="api-change-request"),
    path("api/v1/requests/<slug:code>/evidence/<int:number>/", api.EvidenceView.as_view(), name="api-evidence"),
]
