"""Atlas: where the nodes are."""

import polars as pl

from publishing.declare import EVENT_DRIVEN, TABLE_ONLY, Check, Grain, Report, number, ship
from publishing.declare.vocabulary import AREA, NODE

NODE_LOCATIONS = ship(
    Report(
        slug="node-locations",
        title="Node Locations",
        first_view=TABLE_ONLY,
        group="Atlas",
        description="Where each node is drawn on the price map.",
        grain=Grain.STATIC,
        keys=(NODE,),
        measures=(
            number("latitude", "degrees", "North of the equator."),
            number("longitude", "degrees", "East of Greenwich, so negative in the Americas."),
            AREA,
        ),
        checks=(
            Check("latitude {latitude} is not between -90 and 90", pl.col("latitude").abs() > 90),
            Check("longitude {longitude} is not between -180 and 180", pl.col("longitude").abs() > 180),
            Check(
                "a location needs both a latitude and a longitude",
                pl.col("latitude").is_null() != pl.col("longitude").is_null(),
            ),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="Gridpost's own: OASIS has no such report.",
    )
)
