from django.urls import URLPattern, path

from participants.trades.api import TradesView

urlpatterns: list[URLPattern] = [path("api/v1/sibr/trades/", TradesView.as_view(), name="api-trades")]
