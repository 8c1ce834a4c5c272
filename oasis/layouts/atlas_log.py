"""Atlas: the publication log, messages and calendars."""

import polars as pl

from oasis.layouts.atlas import master
from oasis.reports import publication_log as log
from oasis.wire import Coded, Evidence, Local, LocalDate, serve
from oasis.wire.fields import Content, Field, hour_ending, interval_in_hour
from publishing import calendar

_MARKET = Coded("market", {"FMM": "RTPD"})
_PUBLICATION: dict[str, str | Content] = {"MARKET_RUN_ID": _MARKET, "REPORT_NAME": "report"}
_MESSAGE: dict[str, str | Content] = {
    "MSG_TIME": Local("interval_start"),
    "MSG_TIME_GMT": "interval_start",
    "MSG_TEXT": "message",
}
_FIRST_PUBLISHED = pl.col("period_start")
_PUBLISHED_MINUTES = (pl.col("period_end") - _FIRST_PUBLISHED).dt.total_minutes()

LOG_COLUMNS = (
    "PUBLICATION_ID,PUBLICATION_DATE,PUBLICATION_DATE_GMT,REPORT_NAME,DESCRIPTION,OASIS_SECTION,MARKET_RUN_ID,OPR_DT,"
    "OPR_HR,OPR_INTERVAL,INTERVAL_START_GMT,INTERVAL_END_GMT,STATUS,ATLPUBVERSION,COMMENTS"
)
_MESSAGE_COLUMNS = (
    "MSG_ID,MSG_TIME,MSG_TIMESTAMP,MSG_SEVERITY,MSG_SCID,MSG_TEXT,TIMESTAMP,MSG_TIME_GMT,MSG_TIMESTAMPE_GMT,"
    "TIMESTAMP_GMT"
)
_CORRECTION_COLUMNS = "MSG_TIME,MSG_TIME_GMT,OASIS_MARKET_RUN_ID,MSG_TEXT,REPORT_NAME,PUBLICATION_ID,OPR_DT"
_SUMMARY_COLUMNS = (
    "TRADE_DATE,HOUR_ENDING,INTERVAL,MARKET,AFFECTED_AREA,CORRECTION_METHOD,CORRECTION_COUNT,ENERGY_TYPECODE,"
    "CORRECTION_REASON,REPORT_GENERATED,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,PUBLICATION_ID"
)


class _VersionName(Field):
    """OASIS has a word where Gridpost's own log has a number."""

    def written(self) -> pl.Expr:
        return pl.coalesce(self.column, pl.col("version").cast(pl.String))


serve(
    master(
        "ATL_PUB",
        log.PUBLICATIONS,
        (1,),
        csv=LOG_COLUMNS,
        xml=LOG_COLUMNS,
        fields={
            **_PUBLICATION,
            "PUBLICATION_ID": "sequence",
            "PUBLICATION_DATE": Local("interval_start"),
            "PUBLICATION_DATE_GMT": "interval_start",
            "DESCRIPTION": "title",
            "OASIS_SECTION": "report_group",
            "OPR_DT": "operating_date",
            "OPR_HR": pl.when(_PUBLISHED_MINUTES <= 60).then(calendar.hours_ending(_FIRST_PUBLISHED)),
            "OPR_INTERVAL": pl.when(_PUBLISHED_MINUTES.is_between(1, 59)).then(
                calendar.local(_FIRST_PUBLISHED).dt.minute() // _PUBLISHED_MINUTES + 1
            ),
            "INTERVAL_START_GMT": "period_start",
            "INTERVAL_END_GMT": "period_end",
            "ATLPUBVERSION": _VersionName("version_name"),
            "COMMENTS": "reason",
        },
        filters=("market_run_id", "oasis_section", "status", "atlpubversion"),
        evidence=Evidence.SOME_COLUMNS,
        note="Gridpost's own log, with its own report names and statuses.",
    ),
    master(
        "ATL_PUB_SCHED",
        log.PUBLICATION_SCHEDULE,
        (1,),
        fields={
            "PUBLICATION_TYPE": "report",
            "MARKET_RUN_ID": _MARKET,
            "OASIS_SECTION": "report_group",
            "DESCRIPTION": "title",
            "PUBLICATION_INTERVAL": "period",
            "PUBLICATION_TIME": "deadline",
        },
        filters=("market_run_id", "oasis_section", "publication_type"),
    ),
    master(
        "ATL_OSM",
        log.SYSTEM_MESSAGES,
        (1,),
        csv=_MESSAGE_COLUMNS,
        xml=_MESSAGE_COLUMNS,
        fields={
            **_MESSAGE,
            "MSG_ID": "notice",
            "MSG_SEVERITY": "severity",
            "MSG_SCID": pl.lit(""),
            **dict.fromkeys(("MSG_TIMESTAMP", "TIMESTAMP"), Local("interval_start").written()),
            **dict.fromkeys(("MSG_TIMESTAMPE_GMT", "TIMESTAMP_GMT"), pl.col("interval_start")),
        },
        filters=("msg_severity",),
        evidence=Evidence.SOME_COLUMNS,
    ),
    master(
        "ATL_PRC_CORR_MSG",
        log.PRICE_CORRECTION_MESSAGES,
        (3,),
        csv=_CORRECTION_COLUMNS,
        xml=_CORRECTION_COLUMNS,
        fields={
            **_PUBLICATION,
            **_MESSAGE,
            "OASIS_MARKET_RUN_ID": _MARKET,
            "PUBLICATION_ID": "sequence",
            "OPR_DT": "operating_date",
        },
        filters=("market_run_id",),
    ),
    master(
        "PRC_CORR",
        log.PRICE_CORRECTION_SUMMARY,
        (1,),
        csv=_SUMMARY_COLUMNS,
        xml=_SUMMARY_COLUMNS,
        fields={
            "TRADE_DATE": LocalDate("interval_start"),
            "HOUR_ENDING": hour_ending(),
            "INTERVAL": interval_in_hour(),
            "MARKET": _MARKET,
            "AFFECTED_AREA": "locations",
            "CORRECTION_METHOD": "method",
            "CORRECTION_COUNT": "location_count",
            "ENERGY_TYPECODE": "report",
            "CORRECTION_REASON": "reason",
            "REPORT_GENERATED": Local("published_at").written(),
            "PUBLICATION_ID": "sequence",
        },
        group_only=True,
        evidence=Evidence.SOME_COLUMNS,
        note="ENERGY_TYPECODE is the corrected report. A date with no corrections gives error 1000, not a filler row.",
    ),
    master(
        "ATL_PEAK_ON_OFF",
        log.PEAK_OFF_PEAK,
        (1,),
        csv="OPR_DT,OPR_HR,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,PEAK_FLAG,GROUP",
        fields={"PEAK_FLAG": "time_of_use"},
        evidence=Evidence.MEASURED,
    ),
)
