from django.urls import path, re_path

from gridpost.site import (
    catalogue,
    earnings,
    earnings_api,
    home,
    logo,
    offered,
    participant,
    publication,
    resource_day,
    suggestions,
    timeline,
)
from gridpost.site.constraints.view import constraints_page
from gridpost.site.desk import upload
from gridpost.site.desk import views as desk
from gridpost.site.map.view import map_page, map_prices
from gridpost.site.node import view as node
from gridpost.site.report.view import report_page
from publishing.market import current

SECTION = r"^(?P<section>oasis|cmri)/"
REPORT = SECTION + r"(?P<slug>[\w-]+)/"

urlpatterns = [
    path("", home.home_page, name="home"),
    path("pulse/", home.pulse, name="pulse"),
    path("my/", participant.participant_page, name="participant"),
    path("timeline/", timeline.timeline_page, name="timeline"),
    path("publications/<int:sequence>/", publication.publication_page, name="publication"),
    path("desk/", desk.desk_page, name="desk"),
    path("desk/upload/", upload.upload_page, name="desk-upload"),
    re_path(r"^desk/drafts/(?P<verb>hold|resume|release|cancel)/$", desk.act_on_drafts, name="desk-drafts"),
    path("desk/drafts/<int:number>/", desk.draft_page, name="desk-draft"),
    path("desk/<slug:name>/", desk.action_page, name="desk-action"),
    re_path(SECTION + "$", catalogue.catalogue_page, name="catalogue"),
    re_path(REPORT + "$", report_page, name="report"),
    re_path(REPORT + "names/$", suggestions.report_names, name="report-names"),
]
if offered.NODES:
    urlpatterns += [path("nodes/", node.node_page, name="nodes"), path("nodes/names/", node.names, name="node-names")]
if offered.OWN_RESULTS and earnings.MARKETS:
    urlpatterns += [
        path("my/resource/", resource_day.resource_page, name="resource-day"),
        path("api/v1/earnings/", earnings_api.EarningsView.as_view(), name="api-earnings"),
    ]
if offered.MAP:
    urlpatterns += [path("map/", map_page, name="map"), path("map/prices/", map_prices, name="map-prices")]
if offered.CONSTRAINTS:
    urlpatterns.append(path("constraints/", constraints_page, name="constraints"))
if current().logo:
    urlpatterns.append(path("logo.svg", logo.logo, name="logo"))
