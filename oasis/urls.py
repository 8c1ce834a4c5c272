from django.urls import re_path

from oasis.wire import views

urlpatterns = [
    re_path(r"^oasisapi/SingleZip/?$", views.single_zip, name="oasis-single-zip"),
    re_path(r"^oasisapi/GroupZip/?$", views.group_zip, name="oasis-group-zip"),
]
