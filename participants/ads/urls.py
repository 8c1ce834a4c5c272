from django.urls import URLPattern, path

from participants.ads import api, views

urlpatterns: list[URLPattern] = [
    path("api/v1/ads/instructions/", api.InstructionsView.as_view(), name="api-instructions"),
    path("api/v1/ads/instructions.csv", api.DownloadView.as_view(), name="api-instructions-csv"),
    path("api/v1/ads/instructions/<int:number>/change/", api.ChangeView.as_view(), name="api-instruction-change"),
    path("submit/dispatch/", views.dispatch_page, name="dispatch"),
    path("submit/dispatch/<int:number>/", views.instruction_page, name="instruction"),
    path("submit/dispatch/<int:number>/answer/", views.answer, name="instruction-answer"),
    path("submit/dispatch/<int:number>/change/", views.change, name="instruction-change"),
]
