"""The public reports whose members are not simply those of the period before."""

from oasis.reports.atlas import APNODES, PNODES
from publishing.declare.rosters import Listing, Roster, expect

EVERY_NODE = Roster(listings=(Listing(PNODES, "node"), Listing(APNODES, "node")))

# RUC has prices only at the nodes that can supply it.
expect(EVERY_NODE, "lmp-dam", markets=("DAM",))
expect(EVERY_NODE, "lmp-hasp", "lmp-fmm", "lmp-rtd")
expect(Roster(), "transmission-interface-usage")
expect(
    Roster(sparse=True),
    *("intertie-shadow-prices", "intertie-shadow-prices-rtd", "nomogram-shadow-prices", "nomogram-shadow-prices-rtd"),
    *("convergence-net-cleared", "convergence-nodal-limits", "exceptional-dispatch", "zonal-uplift"),
)
