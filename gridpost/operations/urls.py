from django.urls import path

from gridpost.operations import views

urlpatterns = [
    path("healthz", views.health, name="healthz"),
    path("readyz", views.readiness, name="readyz"),
    path("metrics", views.prometheus, name="metrics"),
]
