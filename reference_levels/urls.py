from django.urls import URLPattern, path

from reference_levels import views
from reference_levels.api import WorkingView

urlpatterns: list[URLPattern] = [
    path("working/<slug:slug>/", views.working_page, name="working"),
    path("api/v1/working/<slug:slug>/", WorkingView.as_view(), name="api-working"),
]
