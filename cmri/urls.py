from django.urls import path

from cmri.downloads import ResultsZipView

urlpatterns = [path("api/v1/cmri/all/results.zip", ResultsZipView.as_view(), name="cmri-results-zip")]
