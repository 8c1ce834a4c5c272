from django.urls import path

from publishing.web.forms import unsent

urlpatterns = [path("accounts/unsent/<slug:secret>/", unsent.unsent_page, name="unsent")]
