"""Atlas: what Gridpost says of its own publications. These are generated, and need no feed."""

from publishing.actions.notices import BOARDS, SEVERITIES, Board
from publishing.declare import (
    EVENT_DRIVEN,
    TABLE_ONLY,
    Grain,
    Report,
    day,
    flag,
    instant,
    integer,
    ship,
    text,
)
from publishing.market import current
from publishing.reads import generated

REPORT = text("report", "The report's slug.")
MARKET = text("market", "The market or run. Empty if the report has none.", optional=True)
SEQUENCE = integer("sequence", "The publication's number in the ledger.")
TITLE = text("title", "The report's title.")
REPORT_GROUP = text("report_group", "The tab that the report is under.")
OPERATING_DATE = day("operating_date", "The trade date that was published. Empty for a listing.")
REASON = text("reason", "The reason that the operator gave.")
AFTER_WINDOW = flag("after_window", "It is a correction made after the correction window closed.")
MESSAGE = text("message", "The message.")

PUBLICATIONS = ship(
    Report(
        slug="publications",
        title="Publications and Revisions",
        first_view=TABLE_ONLY,
        group="Atlas",
        description="Every release, correction and withdrawal of public data, at the time it was made. "
        "With no start, the last seven days that have any.",
        grain=Grain.EVENT,
        keys=(REPORT, MARKET, SEQUENCE),
        measures=(
            TITLE,
            REPORT_GROUP,
            OPERATING_DATE,
            instant("period_start", "Start of the first interval that was published."),
            instant("period_end", "End of the last."),
            integer("version", "1 for a period's first publication, and one more for each later one."),
            text("status", "PUBLISHED, UPDATED, CORRECTED, WITHDRAWN, PRUNED, UNDER_REVIEW or REVIEW_CLEARED."),
            REASON,
            AFTER_WINDOW,
            text("version_name", "The version as a word, such as New, in a row loaded from an OASIS server's log."),
        ),
        generate=generated.publications,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9. The status names are Gridpost's own.",
    )
)

PUBLICATION_SCHEDULE = ship(
    Report(
        slug="publication-schedule",
        title="OASIS Publication Schedule",
        group="Atlas",
        description="When each public report is due, under the rules now in force. "
        "D is the trade date, H the hour's start, I the interval's, and M the month's last day.",
        grain=Grain.STATIC,
        keys=(
            REPORT,
            MARKET,
            text("obligation", "The obligation on the timeline. Empty if the report is event-driven.", optional=True),
            text("step", "Which of its deadlines, if it has several.", optional=True),
        ),
        measures=(
            TITLE,
            REPORT_GROUP,
            text("clause", "The tariff or manual section."),
            text("period", "How often it is due."),
            text("earliest", "Its embargo, besides the market's close."),
            text("release_time", "The time that the operator has set for its release."),
            text("deadline", "When it is due. Offsets from H and I are in minutes; the others are in days."),
            text("basis", "Where the deadline comes from: document, recalled, chosen or operator."),
            flag("optional", "The obligation can be met without this report."),
        ),
        generate=generated.schedule,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9",
    )
)

SYSTEM_MESSAGES = BOARDS[Board.MESSAGES] = ship(
    Report(
        slug="system-messages",
        title="System Operating Messages",
        group="Atlas",
        description="Messages from the operator, failed market runs, and withdrawals of public data.",
        grain=Grain.EVENT,
        keys=(text("severity", "How pressing it is.", choices=SEVERITIES), integer("notice", "The message's number.")),
        measures=(MESSAGE,),
        generate=generated.withdrawal_messages,
        market_result=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9",
    )
)

PRICE_CORRECTION_MESSAGES = ship(
    Report(
        slug="price-correction-messages",
        title="Price Correction Messages",
        group="Atlas",
        description="A message for each correction of public prices, at the time it was made.",
        grain=Grain.EVENT,
        keys=(MARKET, REPORT, SEQUENCE),
        measures=(OPERATING_DATE, MESSAGE),
        generate=generated.correction_messages,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9",
    )
)

PRICE_CORRECTION_SUMMARY = ship(
    Report(
        slug="price-correction-summary",
        title="Price Correction Summary",
        first_view=TABLE_ONLY,
        group="Atlas",
        description="Each market interval whose public prices were corrected: where, how and why. "
        "With no start, the corrections of the last seven days that have any.",
        grain=Grain.EVENT,
        keys=(MARKET, REPORT, SEQUENCE),
        measures=(
            integer("location_count", "How many price locations were corrected.", unit="count"),
            text("locations", f"The first {generated.NAMED_LOCATIONS} of them. The publication's diff has all."),
            text("method", "Whether prices were replaced, added or removed."),
            REASON,
            AFTER_WINDOW,
        ),
        generate=generated.correction_summary,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9. The method names are Gridpost's own.",
    )
)

PEAK_OFF_PEAK = ship(
    Report(
        slug="peak-off-peak",
        title="Peak/Off-Peak Definition",
        group="Atlas",
        description=f"{current().peak} With no dates, this year and next.",
        grain=Grain.HOUR,
        measures=(text("time_of_use", "ON for on-peak, OFF for off-peak.", choices=("ON", "OFF")),),
        generate=generated.peak_hours,
        market_result=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.9 defers to WECC; the hours are those of western power contracts.",
    )
)
