from django.urls import include, path

from publishing.api.accounts import people, tokens, trail

of_entity = [
    path("people/", people.PeopleView.as_view(), name="api-people"),
    path("people/<str:account>/", people.PersonView.as_view(), name="api-person"),
    path("invitations/", people.InvitationsView.as_view(), name="api-invitations"),
    path("invitations/<slug:key>/", people.InvitationView.as_view(), name="api-invitation"),
    path("services/", people.ServicesView.as_view(), name="api-services"),
    path("tokens/", people.ServiceTokensView.as_view(), name="api-service-tokens"),
    path("tokens/<slug:key>/", people.ServiceTokenView.as_view(), name="api-service-token"),
    path("trail/", trail.EntityTrailView.as_view(), name="api-entity-trail"),
]

urlpatterns = [
    path("tokens/", tokens.TokensView.as_view(), name="api-tokens"),
    path("tokens/rotate/", tokens.RotateView.as_view(), name="api-token-rotate"),
    path("tokens/<slug:key>/", tokens.TokenView.as_view(), name="api-token"),
    path("entities/", people.EntitiesView.as_view(), name="api-entities"),
    path("entities/<str:entity_key>/", include(of_entity)),
    path("trail/", trail.TrailView.as_view(), name="api-trail"),
]
