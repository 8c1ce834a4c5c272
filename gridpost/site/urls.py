from django.urls import include, path, re_path

from gridpost.site import catalogue, dispatch, home, participant, publication, suggestions, timeline, trades, working
from gridpost.site.bids import reading as bids
from gridpost.site.bids import sending
from gridpost.site.constraints.view import constraints_page
from gridpost.site.desk import upload
from gridpost.site.desk import views as desk
from gridpost.site.map.view import map_page, map_prices
from gridpost.site.node import view as node
from gridpost.site.report.view import report_page

SECTION = r"^(?P<section>oasis|cmri)/"
REPORT = SECTION + r"(?P<slug>[\w-]+)/"

urlpatterns = [
    path("", home.home_page, name="home"),
    path("pulse/", home.pulse, name="pulse"),
    path("nodes/", node.node_page, name="nodes"),
    path("nodes/names/", node.names, name="node-names"),
    path("map/", map_page, name="map"),
    path("map/prices/", map_prices, name="map-prices"),
    path("constraints/", constraints_page, name="constraints"),
    path("my/", participant.participant_page, name="participant"),
    path("submit/bids/", bids.day_page, name="bids"),
    path("submit/bids/send/", sending.send, name="bids-send"),
    path("submit/bids/upload/", sending.upload, name="bids-upload"),
    path("submit/bids/copy/", sending.copy, name="bids-copy"),
    path("submit/bids/<int:number>/", bids.bid_page, name="bid"),
    path("submit/bids/<int:number>/cancel/", sending.cancel, name="bid-cancel"),
    path("submit/trades/", trades.trades_page, name="trades"),
    path("submit/trades/send/", trades.send, name="trades-send"),
    path("submit/trades/upload/", trades.upload, name="trades-upload"),
    path("submit/trades/<int:number>/", trades.trade_page, name="trade"),
    path("submit/dispatch/", dispatch.dispatch_page, name="dispatch"),
    path("submit/dispatch/<int:number>/", dispatch.instruction_page, name="instruction"),
    path("submit/dispatch/<int:number>/answer/", dispatch.answer, name="instruction-answer"),
    path("submit/dispatch/<int:number>/change/", dispatch.change, name="instruction-change"),
    path("", include("gridpost.site.requests.urls")),
    path("timeline/", timeline.timeline_page, name="timeline"),
    path("publications/<int:sequence>/", publication.publication_page, name="publication"),
    path("working/<slug:slug>/", working.working_page, name="working"),
    path("desk/", desk.desk_page, name="desk"),
    path("desk/upload/", upload.upload_page, name="desk-upload"),
    re_path(r"^desk/drafts/(?P<verb>hold|resume|release|cancel)/$", desk.act_on_drafts, name="desk-drafts"),
    path("desk/drafts/<int:number>/", desk.draft_page, name="desk-draft"),
    path("desk/<slug:name>/", desk.action_page, name="desk-action"),
    re_path(SECTION + "$", catalogue.catalogue_page, name="catalogue"),
    re_path(REPORT + "$", report_page, name="report"),
    re_path(REPORT + "names/$", suggestions.report_names, name="report-names"),
]
