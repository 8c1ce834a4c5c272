"""Notices that the tariff asks for on the secure system."""

from publishing.actions.notices import BOARDS, Board
from publishing.declare import (
    ALL_SCS,
    EVENT_DRIVEN,
    SC,
    AfterPublication,
    Grain,
    Report,
    instant,
    integer,
    ship,
    text,
)
from publishing.declare.vocabulary import NODE, SC_ID

TIMING_WAIVER_NOTICES = BOARDS[Board.WAIVERS] = ship(
    Report(
        slug="timing-waiver-notices",
        title="Timing Waiver Notices",
        group="Notices",
        description="A notice to every Scheduling Coordinator, posted when an operator waives or moves a deadline.",
        audiences=(ALL_SCS,),
        grain=Grain.EVENT,
        keys=(
            text("obligation", "The obligation on the publication timeline.", inferred=True),
            integer("notice", "The notice's number.", inferred=True),
        ),
        measures=(
            text("action", "What was done to the deadlines.", choices=("WAIVED", "MOVED"), inferred=True),
            text("clause", "The tariff or manual section that sets them."),
            instant("period_start", "Start of the first period affected."),
            instant("period_end", "End of the last period affected."),
            instant("original_due", "The first deadline affected, as it stood."),
            instant("new_due", "What replaces it. Empty for a waiver."),
            text("timing", "The deadlines affected and their replacements, in words."),
            text("expected_duration", "How long the departure from the timeline is expected to last."),
            text("reason", "Why."),
        ),
        market_result=False,
        obligations=EVENT_DRIVEN,
        retention=AfterPublication(90, business=True),
        evidence="Tariff 34.21.2. That 31.6.2 asks the same of day-ahead waivers is recalled; the retention is chosen.",
    )
)

VIRTUAL_BID_SUSPENSION_NOTICES = ship(
    Report(
        slug="virtual-bid-suspension-notices",
        title="Virtual Bidding Suspension or Limitation Notices",
        group="Notices",
        description="A suspension or limit on virtual bidding and its term, shown to the coordinator affected.",
        audiences=(SC,),
        grain=Grain.EVENT,
        keys=(
            SC_ID,
            text("convergence_bidding_entity", "The entity whose virtual bids are affected.", inferred=True),
            NODE.but(description="The node affected. Empty means all.", optional=True, inferred=True),
        ),
        measures=(
            text("action", "What is imposed.", choices=("SUSPENSION", "LIMITATION"), inferred=True),
            text("justification", "Why. It may follow the notice by up to two Business Days.", inferred=True),
        ),
        market_result=False,
        obligations=EVENT_DRIVEN,
        retention=AfterPublication(90, business=True),
        evidence="Tariff 7.9.3, in draft. It names no channel or columns; the retention is chosen.",
    )
)
