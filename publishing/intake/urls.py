from django.urls import path

from publishing.intake import views

urlpatterns = [path("templates/<slug:slug>.csv", views.template, name="blank-template")]
