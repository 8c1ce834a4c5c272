"""Prices: locational marginal prices, and the prices of ancillary services."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from publishing import gate
from publishing.declare import EVENT_DRIVEN, Grain, Report, due, opens_on, price, ship
from publishing.declare.query import Query
from publishing.declare.viewers import ANONYMOUS
from publishing.declare.vocabulary import AS_REGION, AS_TYPE, LMP_CHECKS, LMP_MEASURES, NODE, TIE

LMP_DAM = ship(
    Report(
        slug="lmp-dam",
        title="Locational Marginal Prices (LMP)",
        first_view=opens_on(market="DAM"),
        group="Prices",
        description="Day-ahead hourly prices at each node. Residual unit commitment (RUC) prices have no components.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("dam-public"),),
        evidence="BPM 12.1",
    )
)

LMP_HASP = ship(
    Report(
        slug="lmp-hasp",
        title="HASP Locational Marginal Prices (LMP)",
        group="Prices",
        description="Advisory prices from the hour-ahead scheduling process. A failed run leaves a gap for good.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("hasp-public"),),
        evidence="BPM 12.1",
    )
)

LMP_FMM = ship(
    Report(
        slug="lmp-fmm",
        title="FMM Locational Marginal Prices (LMP)",
        group="Prices",
        description="Binding prices of the fifteen-minute market at each node.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("fmm-public"),),
        evidence="BPM 12.1",
    )
)

LMP_RTD = ship(
    Report(
        slug="lmp-rtd",
        title="Interval Locational Marginal Prices (LMP)",
        group="Prices",
        description="Five-minute prices of real-time dispatch at each node.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("rtd-public"),),
        evidence="BPM 12.1",
    )
)

LMP_RTCD = ship(
    Report(
        slug="lmp-rtcd",
        title="Contingency Dispatch Locational Marginal Prices (LMP)",
        group="Prices",
        description="Ten-minute prices at each node, for the intervals in which a contingency dispatch ran.",
        grain=Grain.TEN_MINUTES,
        markets=("RTCD",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("contingency"),),
        evidence="BPM 12.1",
    )
)


def _latest_interval(query: Query) -> pl.DataFrame:
    posted = gate.read(ANONYMOUS, LMP_RTD, Query(as_of=query.as_of, position=query.position)).publications
    if (end := posted.order_by("-period_end").values_list("period_end", flat=True).first()) is None:
        return pl.DataFrame(schema=LMP_RTD.schema)
    window = replace(query, start=max(query.start, end - timedelta(minutes=5)), end=min(query.end, end))
    return gate.read(ANONYMOUS, LMP_RTD, window).frame()


LMP_CURRENT = ship(
    Report(
        slug="lmp-current",
        title="Current Locational Marginal Price",
        group="Prices",
        description="The latest five-minute prices published, at every node.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        generate=_latest_interval,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.1",
    )
)

LMP_SCHEDULING_POINTS = ship(
    Report(
        slug="lmp-scheduling-points",
        title="Scheduling Point Tie Combination Locational Marginal Prices (LMP)",
        first_view=opens_on(market="DAM"),
        group="Prices",
        description="Prices for imports and exports at each scheduling point, by the tie that they cross.",
        grain={"DAM": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES, "RTCD": Grain.TEN_MINUTES},
        keys=(NODE, TIE),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=EVENT_DRIVEN,
        evidence="OASIS interface specification 5.1.8",
    )
)

HOURLY_RTM_LAP_PRICES = ship(
    Report(
        slug="hourly-rtm-lap-prices",
        title="Hourly RTM LAP Prices",
        group="Prices",
        description=(
            "The real-time price of each load aggregation point: its fifteen- and five-minute prices, weighted by "
            "how far demand moved in each market."
        ),
        grain=Grain.HOUR,
        markets=("RTM",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("t1-public"),),
        evidence="BPM 12.1; Tariff 11.5.2.2",
    )
)

AS_PRICE = price("price", "MW", "Ancillary service marginal price (ASMP).")

AS_PRICES_DAM = ship(
    Report(
        slug="as-prices-dam",
        title="AS Clearing Prices",
        first_view=opens_on(market="DAM"),
        group="Prices",
        description="Hourly prices of each ancillary service, in the regions whose requirement binds.",
        grain=Grain.HOUR,
        markets=("DAM", "HASP"),
        keys=(AS_REGION, AS_TYPE),
        measures=(AS_PRICE,),
        obligations=(due("dam-public", "DAM"),),
        evidence="BPM 12.1. HASP is from the OASIS interface specification.",
    )
)

AS_PRICES_FMM = ship(
    Report(
        slug="as-prices-fmm",
        title="Interval AS Clearing Prices",
        group="Prices",
        description="Fifteen-minute prices of each ancillary service, in the regions whose requirement binds.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(AS_REGION, AS_TYPE),
        measures=(AS_PRICE,),
        obligations=(due("fmm-public"),),
        evidence="BPM 12.1",
    )
)
