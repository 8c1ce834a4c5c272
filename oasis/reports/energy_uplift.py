"""Energy: uplift payments."""

from publishing.declare import (
    OCCURRENCE,
    Grain,
    Report,
    due,
    money,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    AREA,
    RESOURCE,
)

GROUP = "Energy / Uplift"

UPLIFT_CATEGORY = text("uplift_category", "Kind of uplift, by charge code.")
PAYMENT = money("payment", "Uplift paid.")

ZONAL_UPLIFT = ship(
    Report(
        slug="zonal-uplift",
        title="Zonal Uplift",
        group=GROUP,
        description="Uplift paid in each transmission zone, by day. Each month has a second edition.",
        grain=Grain.DAY,
        keys=(AREA, UPLIFT_CATEGORY, OCCURRENCE),
        measures=(PAYMENT,),
        needs_reason=False,
        obligations=(due("uplift-zonal"),),
        evidence="BPM 12.4",
    )
)

RESOURCE_UPLIFT = ship(
    Report(
        slug="resource-uplift",
        title="Resource-Specific Uplift",
        group=GROUP,
        description="Uplift paid to each resource, by month. Each month has a second edition.",
        grain=Grain.MONTH,
        keys=(RESOURCE, UPLIFT_CATEGORY, OCCURRENCE),
        measures=(PAYMENT, text("resource_name", "The resource's name.")),
        needs_reason=False,
        obligations=(due("uplift-resource"),),
        evidence="BPM 12.4",
    )
)
