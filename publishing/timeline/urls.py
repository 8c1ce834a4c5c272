from django.urls import path

from publishing.timeline.api import diffs, operating, statuses, webhooks
from publishing.timeline.forms import ACTIONS

urlpatterns = [
    path("api/v1/timeline/", statuses.TimelineView.as_view(), name="api-timeline"),
    path("api/v1/timeline/next/", statuses.NextDueView.as_view(), name="api-timeline-next"),
    path("api/v1/timeline/record/", statuses.RecordView.as_view(), name="api-timeline-record"),
    path("api/v1/timeline/obligations/", statuses.ObligationsView.as_view(), name="api-timeline-obligations"),
    path("api/v1/timeline/drafts/", operating.DraftsView.as_view(), name="api-timeline-drafts"),
    *(
        path(f"api/v1/timeline/{name}/", operating.action_view(name, action).as_view(), name=f"api-timeline-{name}")
        for name, action in ACTIONS.items()
    ),
    path("api/v1/publications/<int:sequence>/diff/", diffs.DiffView.as_view(), name="api-publication-diff"),
    path("api/v1/webhooks/", webhooks.WebhooksView.as_view(), name="api-webhooks"),
    path("api/v1/webhooks/<int:number>/", webhooks.WebhookView.as_view(), name="api-webhook"),
    path("api/v1/webhooks/<int:number>/resume/", webhooks.ResumeView.as_view(), name="api-webhook-resume"),
]
