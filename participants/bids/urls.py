from django.urls import path

from participants.bids import api
from participants.bids.views import reading, sending

urlpatterns = [
    path("api/v1/sibr/bids/", api.BidsView.as_view(), name="api-bids"),
    path("api/v1/sibr/bids/cancel/", api.CancelView.as_view(), name="api-bids-cancel"),
    path("api/v1/sibr/bids/copy/", api.CopyView.as_view(), name="api-bids-copy"),
    path("api/v1/sibr/bids/<int:number>/", api.BidView.as_view(), name="api-bid"),
    path("api/v1/sibr/clean-bids/", api.CleanBidsView.as_view(), name="api-clean-bids"),
    path("submit/bids/", reading.day_page, name="bids"),
    path("submit/bids/send/", sending.send, name="bids-send"),
    path("submit/bids/upload/", sending.upload, name="bids-upload"),
    path("submit/bids/copy/", sending.copy, name="bids-copy"),
    path("submit/bids/<int:number>/", reading.bid_page, name="bid"),
    path("submit/bids/<int:number>/cancel/", sending.cancel, name="bid-cancel"),
]
