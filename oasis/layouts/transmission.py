"""Transmission."""

import polars as pl

from oasis.reports import transmission as reports
from oasis.wire import Coded, Evidence, Group, Inclusive, Item, Layout, Local, Part, serve
from oasis.wire.fields import Field
from publishing import calendar

# Measure, item, TR_TYPE and LABEL. OASIS's OTC is the hourly TTC, and USEAGE is its spelling.
_USAGE = (
    ("seasonal_ttc", "TTC_MW", "TRNS_RATING_TTC", "Seasonal TTC"),
    ("derate", "CONSTRAINT_MW", "TRNS_RATING_CONSTRAINT", "Constraint"),
    ("hourly_ttc", "OTC_MW", "TRNS_RATING_OTC", "Hourly TTC"),
    ("cbm", "CBM_MW", "TRNS_RATING_CBM", "CBM"),
    ("trm_loop_flow", "TRM_UF_MW", "TRNS_RATING_TRM_UF", "Unscheduled Flow"),
    ("trm_topology", "TRM_FTO_MW", "TRNS_RATING_TRM_FTO", "Forced Topology Outages"),
    ("trm_path_interaction", "TRM_SPI_MW", "TRNS_RATING_TRM_SPI", "Simultaneous Path Interaction"),
    ("trm", "TRM_MW", "TRNS_RATING_TRM", "Total TRM"),
    ("market_transfer_capability", "MKT_XFER_CAP_MW", "TRNS_RATING_MTC", "Market Transfer Capability"),
    ("as_imports", "AS_IMPORT_MW", "TRNS_AS_IMPORT_IFM", "AS from Imports"),
    ("scheduled_energy", "ENE_IMPORT_MW", "TRNS_ENE_IMPORT_IFM", "Scheduled Net Energy from Imports/Exports"),
    ("unscheduled_rights", "USEAGE_MW", "TRNS_TR_USEAGE", "Hourly Unscheduled TR Capacity"),
    ("atc", "ATC_MW", "RATING_ATC", "ATC"),
)
_HOURS = "OPR_DT,OPR_HR,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
_INTERFACE = {"TI_ID": "interface", "RESOURCE_NAME": "interface", "TI_DIRECTION": "direction"}
_LINE = {**_INTERFACE, "TI_CONSTRAINT_ID": "constraint"}
_START, _LAST_SECOND = pl.col("interval_start"), Inclusive("interval_end").written()


class _Unmarked(Field):
    """An outage's name as OASIS gave it."""

    def written(self) -> pl.Expr:
        return super().written().str.replace(rf"{reports.LISTING_MARK}\d+$", "")


USAGE = Layout(
    "TRNS_USAGE",
    reports.TRANSMISSION_INTERFACE_USAGE,
    (1,),
    csv=f"{_HOURS},TI_ID,TI_DIRECTION,MARKET_RUN_ID,TI_CONSTRAINT_ID,TR_TYPE,XML_DATA_ITEM,LABEL,POS,OPR_INTERVAL,MW,GROUP",
    fields=_LINE,
    items=[
        Item(measure, code, TR_TYPE=kind, LABEL=label, POS=n)
        for n, (measure, code, kind, label) in enumerate(_USAGE, start=1)
    ],
    filters=("ti_id", "ti_direction", "tr_type"),
    evidence=Evidence.MEASURED,
)

serve(
    USAGE,
    USAGE.but(
        query="TRNS_CURR_USAGE",
        report=reports.CURRENT_TRANSMISSION_USAGE,
        fields={"MARKET_RUN_ID": Coded("source_market", {"FMM": "RTPD"})},
        evidence=Evidence.MEASURED,
        note="Past trade dates are served too.",
    ),
    Layout(
        "TRNS_ATC",
        reports.MARKET_ATC,
        (1,),
        csv=f"{_HOURS},MARKET_RUN_ID,TI_ID,TI_DIRECTION,TI_CONSTRAINT_ID,XML_DATA_ITEM,LABEL,OPR_INTERVAL,MW,GROUP",
        fields=_LINE,
        items=[Item("atc", "ATC_MW", LABEL="ATC")],
        filters=("ti_id", "ti_direction"),
        evidence=Evidence.MEASURED,
    ),
    Layout(
        "TRNS_OUTAGE",
        reports.TRANSMISSION_OUTAGES,
        (1,),
        csv="TI_ID,TI_DIRECTION,EQUIPMENT_OUTAGE,OUTAGE_NOTES,AUDIT_TYPE,START_DATE,END_DATE,START_HOUR,END_HOUR,"
        "CURTAILED_OTC_MW,UPD_DATE,UPD_DATE_GMT,UPD_BY,OASIS_REC_STAT,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT",
        fields={
            **_INTERFACE,
            "EQUIPMENT_OUTAGE": _Unmarked("outage"),
            "OUTAGE_NOTES": "notes",
            "START_DATE": calendar.trade_dates(_START),
            "END_DATE": calendar.trade_dates(_LAST_SECOND),
            "START_HOUR": calendar.hours_ending(_START),
            "END_HOUR": calendar.hours_ending(_LAST_SECOND),
            "CURTAILED_OTC_MW": "curtailed_rating",
            "UPD_DATE_GMT": "updated_at",
            "UPD_DATE": Local("updated_at"),
            "UPD_BY": "updated_by",
            "OASIS_REC_STAT": "record_status",
        },
        items={"curtailed_rating": "OUTAGE_LIMIT_MW"},
        filters=("ti_id", "ti_direction"),
        evidence=Evidence.MEASURED,
        note="START_HOUR and END_HOUR are taken to be the first and last hour ending that the outage touches.",
    ),
    Layout("ATC_PWT_REQ", reports.ATC_PWT, (1,), when={"horizon": "DAILY"}, group_only=True),
    Layout("PWT_RESALE_TRANS", reports.PWT_RESALES, (1,), group_only=True),
    *(
        Group(f"{market}_TRNS_GRP", (1,), [Part("TRNS_USAGE", market), Part("TRNS_ATC", market)])
        for market in ("DAM", "HASP", "RTPD")
    ),
    Group("DAILY_ATC_PWT_REQ_GRP", (1,), [Part("ATC_PWT_REQ")]),
    Group("PWT_RESALE_TRANS_GRP", (1,), [Part("PWT_RESALE_TRANS")]),
)
