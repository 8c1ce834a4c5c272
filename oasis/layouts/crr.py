"""Congestion revenue rights."""

from oasis.reports import crr
from oasis.wire import VALUE, Evidence, Inclusive, Item, Layout, serve

_AUCTION = {"MARKET_NAME": "auction", "CRR_MARKET_NAME": "auction", "REASON": "market_term"}
_FILTERS = ("market_name", "market_term", "time_of_use")

serve(
    Layout(
        "CRR_CLEARING",
        crr.CRR_CLEARING_PRICES,
        (1,),
        csv="MARKET_NAME,MARKET_TERM,TIME_OF_USE,START_DATE,END_DATE,START_DATE_GMT,END_DATE_GMT,APNODE_ID,"
        "APNODE_ID_PRICE,XML_DATA_ITEM",
        xml="DATA_ITEM,CRR_MARKET_NAME,RESOURCE_NAME,START_DATE_TIME,END_DATE_TIME,VALUE,REASON",
        fields={
            **_AUCTION,
            "APNODE_ID": "node",
            "RESOURCE_NAME": "node",
            "APNODE_ID_PRICE": VALUE,
            "START_DATE_TIME": "interval_start",
            "END_DATE_TIME": Inclusive("interval_end"),
        },
        items=(Item("price", "LT_OFF_PRC", {"time_of_use": "OFF"}), Item("price", "{time_of_use}_PRC")),
        filters=_FILTERS,
        evidence=Evidence.FILE,
    ),
    Layout(
        "CRR_INVENTORY",
        crr.CRR_INVENTORY,
        (1,),
        csv="MARKET_NAME,MARKET_TERM,TIME_OF_USE,SOURCE,SINK,OWNER_ID,OPTION,INVENTORY_DATE_GMT,START_DATE_GMT,"
        "END_DATE_GMT,STATUS_TYPE,CRR_CATEGORY,CRR_NSR,CRR_SEGMENT,MW,XML_DATA_ITEM",
        xml="DATA_ITEM,CRR_MARKET_NAME,SOURCE,SINK,RESOURCE_NAME,OPTION,INVENTORY_DATE_TIME,START_DATE_TIME,"
        "END_DATE_TIME,VALUE,REASON,STATUS_TYPE,CRR_CATEGORY,CRR_NSR,CRR_SEGMENT",
        fields={
            **_AUCTION,
            **dict.fromkeys(("OWNER_ID", "RESOURCE_NAME"), "owner"),
            **dict.fromkeys(("INVENTORY_DATE_GMT", "INVENTORY_DATE_TIME"), "interval_start"),
            **dict.fromkeys(("START_DATE_GMT", "START_DATE_TIME"), "term_start"),
            **dict.fromkeys(("END_DATE_GMT", "END_DATE_TIME"), Inclusive("term_end")),
            "OPTION": "hedge_type",
            "STATUS_TYPE": "crr_type",
            "CRR_NSR": "network_service_right",
        },
        items={"mw": "{time_of_use}_MW"},
        filters=_FILTERS,
        note="market_name may be ALL, which OASIS refuses.",
    ),
    Layout(
        "CRR_AGG_REV_ADJ",
        crr.CRR_AGGREGATE_ADJUSTMENTS,
        (7,),
        xml="DATA_ITEM,START_DATE_TIME,END_DATE_TIME,TRANS_CNSTR_ID,CNSTR_CASE,VALUE",
        fields={
            "TRANS_CNSTR_ID": "constraint",
            "CNSTR_CASE": "constraint_cause",
            "START_DATE_TIME": "interval_start",
            "END_DATE_TIME": "interval_end",
        },
        items={"notional_revenue": "TOTAL_NOTIONAL_VALUE", "offset_revenue": "TOTAL_OFFSET_VALUE"},
        filters=("trans_cnstr_id",),
    ),
    Layout("CRR_MRKT_NAMES", crr.CRR_MARKET_NAMES, (1,), fields={"MARKET_NAME": "auction"}),
)
