from django.urls import URLPattern, path

from participants.ads import api

urlpatterns: list[URLPattern] = [
    path("api/v1/ads/instructions/", api.InstructionsView.as_view(), name="api-instructions"),
    path("api/v1/ads/instructions.csv", api.DownloadView.as_view(), name="api-instructions-csv"),
    path("api/v1/ads/instructions/<int:number>/change/", api.ChangeView.as_view(), name="api-instruction-change"),
]
