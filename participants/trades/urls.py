from django.urls import path

from participants.trades import api, views

urlpatterns = [
    path("api/v1/sibr/trades/", api.TradesView.as_view(), name="api-trades"),
    path("submit/trades/", views.trades_page, name="trades"),
    path("submit/trades/send/", views.send, name="trades-send"),
    path("submit/trades/upload/", views.upload, name="trades-upload"),
    path("submit/trades/<int:number>/", views.trade_page, name="trade"),
]
