from django.urls import path, re_path

from gridpost.site.requests import new, views

urlpatterns = [
    path("submit/requests/", views.list_page, name="change-requests"),
    path("submit/requests/master-file/", new.master_file_page, name="master-file-request"),
    re_path(r"^submit/requests/(?P<kind>automated|manual|claim)/$", new.levels_page, name="level-request"),
    path("submit/requests/<slug:code>/", views.request_page, name="change-request"),
]
