from django.urls import path

from publishing.webhooks import views

urlpatterns = [
    path("api/v1/webhooks/", views.WebhooksView.as_view(), name="api-webhooks"),
    path("api/v1/webhooks/<int:number>/", views.WebhookView.as_view(), name="api-webhook"),
    path("api/v1/webhooks/<int:number>/resume/", views.ResumeView.as_view(), name="api-webhook-resume"),
]
