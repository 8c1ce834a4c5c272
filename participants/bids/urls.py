from django.urls import path

from participants.bids import api

urlpatterns = [
    path("api/v1/sibr/bids/", api.BidsView.as_view(), name="api-bids"),
    path("api/v1/sibr/bids/cancel/", api.CancelView.as_view(), name="api-bids-cancel"),
    path("api/v1/sibr/bids/copy/", api.CopyView.as_view(), name="api-bids-copy"),
    path("api/v1/sibr/bids/<int:number>/", api.BidView.as_view(), name="api-bid"),
    path("api/v1/sibr/clean-bids/", api.CleanBidsView.as_view(), name="api-clean-bids"),
]
