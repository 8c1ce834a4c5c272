from django.urls import URLPattern, path

from reference_levels.api import WorkingView

urlpatterns: list[URLPattern] = [path("api/v1/working/<slug:slug>/", WorkingView.as_view(), name="api-working")]
