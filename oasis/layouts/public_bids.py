"""Public Bids. No real XML has been seen, so each row is flat, under the CSV's names."""

import polars as pl

from oasis.reports import price_indices, prices_other, public_bids
from oasis.wire import Evidence, Inclusive, Layout, Local, LocalDate, schemas, serve
from oasis.wire.fields import Content


def _both_clocks(**columns: str) -> dict[str, str | Content]:
    return {
        **{f"{name}_GMT": column for name, column in columns.items()},
        **{name: Local(column) for name, column in columns.items()},
    }


_BID_COLUMNS = (
    "STARTTIME,STOPTIME,STARTTIME_GMT,STOPTIME_GMT,STARTDATE,MARKET_RUN_ID,RESOURCE_TYPE,SCHEDULINGCOORDINATOR_SEQ,"
    "RESOURCEBID_SEQ,TIMEINTERVALSTART,TIMEINTERVALEND,TIMEINTERVALSTART_GMT,TIMEINTERVALEND_GMT,PRODUCTBID_DESC,"
    "PRODUCTBID_MRID,MARKETPRODUCT_DESC,MARKETPRODUCTTYPE,SELFSCHEDMW,SCH_BID_TIMEINTERVALSTART,"
    "SCH_BID_TIMEINTERVALSTOP,SCH_BID_TIMEINTERVALSTART_GMT,SCH_BID_TIMEINTERVALSTOP_GMT,SCH_BID_XAXISDATA,"
    "SCH_BID_Y1AXISDATA,SCH_BID_Y2AXISDATA,SCH_BID_CURVETYPE"
)
_STORAGE_COLUMNS = f"{_BID_COLUMNS},MINEOHSTATEOFCHARGE,MAXEOHSTATEOFCHARGE"
BIDS = Layout(
    "PUB_BID",
    public_bids.PUBLIC_BIDS,
    (2,),
    csv=_BID_COLUMNS,
    xml=_BID_COLUMNS,
    fields={
        **_both_clocks(
            STARTTIME="bid_start",
            STOPTIME="bid_end",
            TIMEINTERVALSTART="self_schedule_start",
            TIMEINTERVALEND="self_schedule_end",
            SCH_BID_TIMEINTERVALSTART="curve_start",
            SCH_BID_TIMEINTERVALSTOP="curve_end",
        ),
        "STARTDATE": LocalDate("interval_start", " 00:00:00.0"),
        "SCHEDULINGCOORDINATOR_SEQ": "pseudo_sc",
        "RESOURCEBID_SEQ": "pseudo_resource",
        "PRODUCTBID_DESC": "bid_description",
        "PRODUCTBID_MRID": "bid_id",
        "MARKETPRODUCT_DESC": "product_description",
        "MARKETPRODUCTTYPE": "product",
        "SELFSCHEDMW": "self_schedule_mw",
        "SCH_BID_XAXISDATA": "mw",
        "SCH_BID_Y1AXISDATA": "price",
        "SCH_BID_Y2AXISDATA": "second_price",
        "SCH_BID_CURVETYPE": "curve_type",
        "MINEOHSTATEOFCHARGE": "min_state_of_charge",
        "MAXEOHSTATEOFCHARGE": "max_state_of_charge",
    },
    schema=schemas.BID,
    group_only=True,
    evidence=Evidence.FILE,
)

_VIRTUAL_COLUMNS = (
    "START_DATE,MARKET_RUN_ID,PSEUDO_SC_ID,PSEUDO_NODE_ID,NODE_TYPE,SUPPLY_DEMAND_FLAG,BID_INT_START_TIME,"
    "BID_INT_STOP_TIME,BID_INT_START_TIME_GMT,BID_INT_STOP_TIME_GMT,SCHEDULED_BID_X,SCHEDULED_BID_Y"
)
VIRTUAL = Layout(
    "PUB_CB_BID",
    public_bids.PUBLIC_CONVERGENCE_BIDS,
    (1,),
    csv=_VIRTUAL_COLUMNS,
    xml=_VIRTUAL_COLUMNS,
    fields={
        **_both_clocks(BID_INT_START_TIME="curve_start", BID_INT_STOP_TIME="curve_end"),
        "START_DATE": LocalDate("interval_start"),
        "PSEUDO_SC_ID": "pseudo_sc",
        "PSEUDO_NODE_ID": "pseudo_node",
        "SUPPLY_DEMAND_FLAG": "supply_demand",
        "SCHEDULED_BID_X": "mw",
        "SCHEDULED_BID_Y": "price",
    },
    schema=schemas.CB_BID,
    group_only=True,
    evidence=Evidence.SOME_COLUMNS,
)

_CRR_COLUMNS = (
    "STARTTIME,STOPTIME,MARKETTERM,MARKETNAME,SOURCEID,SINKID,TIMEOFUSE,MWQUANTITY,CRR_PRICE,CRRBID_ID,CRRBIDSEG_ID,"
    "AUCTIONCLOSEDATE"
)
_CRR_COLUMNS_2 = f"{_CRR_COLUMNS},TRANSACTION_TYPE,HEDGE_TYPE"
CRR = Layout(
    "PUB_CRR_BID",
    public_bids.PUBLIC_CRR_BIDS,
    (1,),
    csv=_CRR_COLUMNS,
    xml=_CRR_COLUMNS,
    fields={
        "STARTTIME": "interval_start",
        "STOPTIME": Inclusive("interval_end"),
        "MARKETTERM": "market_term",
        "MARKETNAME": "auction",
        "SOURCEID": "source",
        "SINKID": "sink",
        "TIMEOFUSE": "time_of_use",
        "MWQUANTITY": "mw",
        "CRR_PRICE": "price",
        "CRRBID_ID": "pseudo_bid",
        "CRRBIDSEG_ID": "segment",
        "AUCTIONCLOSEDATE": "auction_close",
        "IS_MONTHLY": pl.col("market_term").str.to_lowercase() == "monthly",
    },
    schema=schemas.CRR_BID,
    group_only=True,
)

_OFFER_COLUMNS = (
    "OFFERPERIODSTARTTIME,OFFERPERIODENDTIME,RESOURCEADEQUACYPERIODTYPE,SCHEDULETYPE,GENERATIONTYPE,FLEXIBLECATEGORY,"
    "AREA,XAXISDATA,Y1AXISDATA"
)
serve(
    BIDS.but(versions=(1,), where=pl.col("product") != "GHG", note="Leaves out the GHG product."),
    BIDS,
    BIDS.but(versions=(3,), csv=_STORAGE_COLUMNS, xml=_STORAGE_COLUMNS, evidence=Evidence.MEASURED),
    VIRTUAL,
    VIRTUAL.but(
        versions=(2,),
        csv=f"{_VIRTUAL_COLUMNS},FLOWGATE",
        xml=f"{_VIRTUAL_COLUMNS},FLOWGATE",
        evidence=Evidence.SOME_COLUMNS,
    ),
    CRR,
    CRR.but(versions=(2,), csv=_CRR_COLUMNS_2, xml=_CRR_COLUMNS_2),
    Layout(
        "PUB_CSP_OFFER_SET",
        prices_other.CSP_OFFERS,
        (1,),
        csv=_OFFER_COLUMNS,
        xml=_OFFER_COLUMNS,
        fields={
            "OFFERPERIODSTARTTIME": "interval_start",
            "OFFERPERIODENDTIME": "interval_end",
            "RESOURCEADEQUACYPERIODTYPE": "solicitation",
            "SCHEDULETYPE": "capability",
            "GENERATIONTYPE": "generation_type",
            "FLEXIBLECATEGORY": "flexible_category",
            "AREA": "local_area",
            "XAXISDATA": "mw",
            "Y1AXISDATA": "price",
        },
        schema=schemas.CSP_OFFER_SET,
        group_only=True,
    ),
    Layout("MKT_BID_CAPS", price_indices.MARKET_BID_CAPS, (1,), group_only=True),
)
