"""Atlas: what belongs to what."""

from oasis.reports.atlas import AGGREGATE, PNODE, REMARKS, listing
from publishing.declare import OCCURRENCE, flag, ship, text
from publishing.declare.vocabulary import AREA, AS_REGION, BAA, CONSTRAINT, DIRECTION, INTERFACE, NODE, TIE

SCHEDULING_POINT = NODE.but(description="Scheduling point.")
INTERTIE_CONSTRAINT = CONSTRAINT.but(description="Intertie constraint.")

HUB_PNODE_MAP = ship(
    listing(
        slug="hub-pnode-map",
        title="Trading Hub \N{EN DASH} PNode Mapping",
        description="The pricing nodes that make up each trading hub.",
        keys=(AGGREGATE, PNODE, OCCURRENCE),
        measures=REMARKS,
    )
)

AS_REGION_PNODE_MAP = ship(
    listing(
        slug="as-region-pnode-map",
        title="Ancillary Service Region \N{EN DASH} PNode Mapping",
        description="The pricing nodes in each ancillary service region and sub-region.",
        keys=(AS_REGION, PNODE, OCCURRENCE),
        measures=REMARKS,
    )
)

RUC_ZONE_PNODE_MAP = ship(
    listing(
        slug="ruc-zone-pnode-map",
        title="RUC Zone - PNode Mapping",
        description="The pricing nodes in each residual unit commitment zone.",
        keys=(text("ruc_zone", "Residual unit commitment zone."), PNODE, OCCURRENCE),
        measures=REMARKS,
    )
)

TAC_AREA_PNODE_MAP = ship(
    listing(
        slug="tac-area-pnode-map",
        title="TAC Area - PNode Mapping",
        description="The pricing nodes in each Transmission Access Charge area.",
        keys=(AREA, PNODE, OCCURRENCE),
        measures=REMARKS,
    )
)

INTERTIE_CONSTRAINT_MAP = ship(
    listing(
        slug="intertie-constraint-map",
        title="Intertie Constraint Mapping",
        description="The transmission interface and registered name of each intertie constraint.",
        keys=(
            INTERFACE,
            INTERTIE_CONSTRAINT,
            text("tsin", "Its name in the TSIN registry.", optional=True),
            OCCURRENCE,
        ),
        measures=REMARKS,
    )
)

SCHEDULING_POINTS = ship(
    listing(
        slug="scheduling-points",
        title="Scheduling Point Definition",
        description="Each area's scheduling points, and whether they take intertie bids.",
        keys=(BAA, SCHEDULING_POINT, DIRECTION.but(optional=True), OCCURRENCE),
        measures=(flag("bids_allowed", "Whether intertie bids may be placed here."),),
    )
)

BAA_TIES = ship(
    listing(
        slug="baa-ties",
        title="BAA and Tie Definition",
        description="The balancing areas at the two ends of each tie.",
        keys=(TIE, text("from_baa", "The area at one end."), text("to_baa", "The area at the other."), OCCURRENCE),
        measures=(flag("weim_transfer", "Whether it carries WEIM transfers."),),
    )
)

SCHEDULING_POINT_TIES = ship(
    listing(
        slug="scheduling-point-ties",
        title="Scheduling Point and Tie Definition",
        description="The ties that can be scheduled at each scheduling point.",
        keys=(TIE, SCHEDULING_POINT, OCCURRENCE),
    )
)

INTERTIE_CONSTRAINT_POINT_MAP = ship(
    listing(
        slug="intertie-constraint-point-map",
        title="Intertie Constraint and Scheduling Point Mapping",
        description="The scheduling points under each intertie constraint.",
        keys=(INTERTIE_CONSTRAINT, SCHEDULING_POINT, OCCURRENCE),
    )
)

INTERTIE_LIMIT_TIE_MAP = ship(
    listing(
        slug="intertie-limit-tie-map",
        title="Intertie Scheduling Limit and Tie Mapping",
        description="The ties under each intertie scheduling limit.",
        keys=(text("scheduling_limit", "Intertie scheduling limit."), TIE, OCCURRENCE),
    )
)
