"""Which of the general pages this market has. A page needs the reports that it draws on."""

from gridpost.site import prices
from gridpost.site.constraints import binding
from oasis.reports.atlas_locations import NODE_LOCATIONS
from publishing.declare import SC, catalogue
from publishing.declare.catalogue import REPORTS

PUBLIC_REPORTS = any(report.is_public for report in REPORTS.values())
PRIVATE_REPORTS = any(not report.is_public for report in REPORTS.values())
NODES = bool(prices.MARKETS)
MAP = NODES and catalogue.has(NODE_LOCATIONS)
CONSTRAINTS = any(code in report.markets for code in prices.EVERY_MARKET for report in binding.KINDS)
OWN_RESULTS = any(audience.kind == SC.kind for report in REPORTS.values() for audience in report.audiences)
