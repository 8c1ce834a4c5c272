"""Atlas: listings of nodes and resources."""

from functools import partial

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    TABLE_ONLY,
    Grain,
    Report,
    day,
    flag,
    instant,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import BAA, FORMER_NAMES, INTERFACE, NODE, RESOURCE, TIE

listing = partial(
    Report,
    group="Atlas",
    grain=Grain.EFFECTIVE,
    market_result=False,
    needs_reason=False,
    obligations=EVENT_DRIVEN,
    evidence="BPM 12.9",
)

PNODE = NODE.but(description="Pricing node.")
APNODE = NODE.but(description="Aggregated pricing node.")
AGGREGATE = text("aggregate_node", "Aggregated pricing node that the node belongs to.")
NODE_TYPE = text("node_type", "Kind of node.")
RESOURCE_TYPE = text("resource_type", "Kind of resource, such as GEN, or TG for a tie generator.")
REMARKS = (text("description", "What it is."), text("comments", "Further remarks."))
VIRTUAL_BIDDING = (
    flag("virtual_bidding", "Whether virtual bids may be placed here."),
    number("virtual_limit_mw", "MW", "The most that may be bid virtually. Withheld for interties."),
    instant("virtual_limit_start", "When that limit takes effect."),
    instant("virtual_limit_end", "When it ends, exclusive."),
)

PNODES = ship(
    listing(
        slug="pnodes",
        title="PNode Listing",
        first_view=TABLE_ONLY,
        description="Every pricing node, and whether it is open to virtual bids.",
        keys=(PNODE, OCCURRENCE),
        measures=(NODE_TYPE, *VIRTUAL_BIDDING, *REMARKS, FORMER_NAMES),
    )
)

APNODES = ship(
    listing(
        slug="apnodes",
        title="APNode Listing",
        first_view=TABLE_ONLY,
        description="Every aggregated pricing node, and whether it is open to virtual bids.",
        keys=(APNODE, OCCURRENCE),
        measures=(
            NODE_TYPE,
            text("crr_source_sink", "Whether it may be a CRR's source or sink."),
            *VIRTUAL_BIDDING,
            *REMARKS,
            FORMER_NAMES,
        ),
    )
)

LAPS = ship(
    listing(
        slug="laps",
        title="Load Aggregation Point Listing",
        description="The aggregated nodes that demand is scheduled and settled at.",
        keys=(APNODE, OCCURRENCE),
        measures=(NODE_TYPE, *REMARKS),
    )
)

TRADING_HUBS = ship(
    listing(
        slug="trading-hubs",
        title="Trading Hub Listing",
        description="The aggregated nodes that are trading hubs.",
        keys=(APNODE, OCCURRENCE),
        measures=REMARKS,
    )
)

CONVERGENCE_NODES = ship(
    listing(
        slug="convergence-nodes",
        title="Convergence Bidding Node List",
        description="The nodes, and node and tie pairs, that are open to virtual bids.",
        keys=(NODE, TIE.but(description="Intertie, for a scheduling point.", optional=True, inferred=True), OCCURRENCE),
        measures=(NODE_TYPE.but(inferred=True),),
        evidence="OASIS interface specification 5.1.8; the columns are inferred.",
    )
)

TYPICAL_LDFS = ship(
    listing(
        slug="typical-ldfs",
        title="Load Distribution Factors (LDFs)",
        description="Typical shares of an aggregated node's load at each of its nodes. The market's are restricted.",
        keys=(
            AGGREGATE,
            PNODE,
            text("season", "Season that the factor is for.", optional=True),
            text("time_of_use", "ON or OFF peak.", optional=True),
            OCCURRENCE,
        ),
        measures=(number("factor", "ratio", "The node's share."), *REMARKS),
    )
)

MARKET_RESOURCES = ship(
    listing(
        slug="market-resources",
        title="Market Resource Listing",
        description="Each resource other than load, with its generating units and their nodes.",
        keys=(RESOURCE, text("generating_unit", "Physical unit.", optional=True), NODE.but(optional=True), OCCURRENCE),
        measures=(text("aggregation_type", "Whether the resource is an aggregate."), RESOURCE_TYPE, REMARKS[1]),
    )
)

GENERATING_CAPABILITY = ship(
    listing(
        slug="generating-capability",
        title="Master Control Area Generating Capability List",
        first_view=opens_on("nameplate_mw"),
        description="Each generator's capacity, technology and owner, as last listed.",
        grain=Grain.STATIC,
        keys=(
            RESOURCE,
            text("parent_resource", "The aggregate that it is part of, if any.", optional=True),
            OCCURRENCE,
        ),
        measures=(
            text("name", "The unit's name."),
            RESOURCE_TYPE,
            text("classification", "Whether it takes part in the market."),
            flag("qualifying_facility", "Whether it is a qualifying facility."),
            text("aggregation_type", "Y if the resource is an aggregate."),
            number("net_dependable_mw", "MW", "Net dependable capacity."),
            number("nameplate_mw", "MW", "Nameplate capacity."),
            text("pto_area", "Area of the participating transmission owner."),
            text("owner", "The owner."),
            text("unit_type", "Technology."),
            text("energy_source", "Fuel."),
            text("zone", "NP15, ZP26 or SP15."),
            day("commercial_operation", "When it began commercial operation."),
            text("river_system", "River system of a hydro unit."),
            BAA,
            text("udc", "Utility distribution company."),
        ),
        evidence="OASIS interface specification 5.1.8, and a real download",
    )
)

TRANSMISSION_INTERFACES = ship(
    listing(
        slug="transmission-interfaces",
        title="Transmission Interface Listing",
        description="Every transmission interface, and the WECC path it is on.",
        keys=(INTERFACE, OCCURRENCE),
        measures=(
            text("interface_type", "Kind of interface."),
            text("wecc_path", "WECC path."),
            text("orientation", "Which way flow counts as positive."),
            *REMARKS,
        ),
    )
)

CONSTRAINT_RELAXATION_THRESHOLD = ship(
    listing(
        slug="constraint-relaxation-threshold",
        title="Constraint Relaxation Threshold",
        description="The shortfall that each area may run before its power balance is priced as scarce.",
        grain=Grain.YEAR,
        keys=(BAA,),
        measures=(number("mw", "MW", "The threshold.", inferred=True),),
    )
)
