from django.urls import include, path

urlpatterns = [
    path("", include("participants.bids.urls")),
    path("", include("participants.trades.urls")),
    path("", include("participants.requests.urls")),
    path("", include("participants.ads.urls")),
]
