from django.urls import re_path

from oasis.wire import views

urlpatterns = [
    re_path(r"^oasisapi/SingleZip/?$", views.single_zip, name="oasis-single-zip"),
    re_path(r"^oasisapi/GroupZip/?$", views.group_zip, name="oasis-group-zip"),
    # Scripts join a base URL and a route with doubled slashes, and spell the route in any case.
    re_path(r"^(?P<oasis_route>(?i:/*oasisapi/+(?:single|group)zip/*))$", views.either_zip),
]
