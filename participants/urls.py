from django.urls import include, path

from publishing.market import features

ROUTES = ("participants.bids.urls", "participants.trades.urls", "participants.requests.urls", "participants.ads.urls")

urlpatterns = [path("", include(module)) for module in ROUTES if features.covers(module)]
