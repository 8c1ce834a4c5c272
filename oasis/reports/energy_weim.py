"""Energy: the Western Energy Imbalance Market (WEIM)."""

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    Grain,
    Report,
    due,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    BAA,
    DIRECTION,
    SNAPSHOT,
    TIE,
)

GROUP = "Energy / Imbalance Energy Market"

REAL_TIME = {"FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES}
FROM_BAA = text("from_baa", "The balancing area that the row speaks for.")
TO_BAA = text("to_baa", "The balancing area across the tie.")
TRANSFER_PATH = (TIE, FROM_BAA, TO_BAA, DIRECTION)
REPORTING_BAA = BAA.but(
    description="The area that the row is listed under, as when energy wheels through it. Empty if that is `from_baa`.",
    optional=True,
)
NSI = number("mw", "MW", "Net scheduled interchange.")

EIM_HOURLY_BASE_NSI = ship(
    Report(
        slug="eim-hourly-base-nsi",
        title="EIM BAA Hourly Base NSI",
        first_view=opens_on(market="RTM", snapshot="T40MIN"),
        group=GROUP,
        description="Each area's net scheduled interchange (NSI) in its base schedules, at each snapshot.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=(BAA, SNAPSHOT),
        measures=(NSI,),
        market_result=False,
        needs_reason=False,
        obligations=(due("base-tests", "RTM"),),
        evidence="BPM 12.4",
    )
)

EIM_HOURLY_BASE_LOSS = ship(
    Report(
        slug="eim-hourly-base-loss",
        title="EIM BAA Hourly Base Loss",
        first_view=opens_on(market="RTM", snapshot="T40MIN"),
        group=GROUP,
        description="Each area's losses under its base schedules, at each snapshot.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=(BAA, SNAPSHOT),
        measures=(number("mw", "MW", "Base loss."),),
        market_result=False,
        needs_reason=False,
        obligations=(due("base-tests", "RTM"),),
        evidence="BPM 12.4",
    )
)

EIM_TRANSFER_LIMITS = ship(
    Report(
        slug="eim-transfer-limits",
        title="EIM Transfer Limits",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Transfer limits of an area or group of areas. Limits by tie have taken their place.",
        grain=REAL_TIME,
        keys=(BAA, text("limit_type", "IMPORT or EXPORT; HIGH or LOW before 2019.")),
        measures=(number("mw", "MW", "Transfer limit."),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

EIM_TRANSFER = ship(
    Report(
        slug="eim-transfer",
        title="EIM Transfer",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Net energy transferred by each area or group of areas.",
        grain=REAL_TIME,
        keys=(BAA,),
        measures=(number("mw", "MW", "Net transfer; exports are positive."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4 and 12.2. The sign is inferred",
    )
)

EIM_DYNAMIC_NSI = ship(
    Report(
        slug="eim-dynamic-nsi",
        title="EIM BAA Dynamic NSI",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Each area's net scheduled interchange, as the real-time markets set it.",
        grain=REAL_TIME,
        keys=(BAA,),
        measures=(NSI,),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4 and 12.2",
    )
)

EIM_BASE_NSI = ship(
    Report(
        slug="eim-base-nsi",
        title="EIM BAA Base NSI",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Each area's base net scheduled interchange in binding intervals.",
        grain={"DAM": Grain.HOUR, **REAL_TIME},
        keys=(BAA, SNAPSHOT.but(optional=True)),
        measures=(NSI,),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4 and 12.2. The interval lengths are inferred",
    )
)

EIM_TRANSFER_LIMITS_BY_TIE = ship(
    Report(
        slug="eim-transfer-limits-by-tie",
        title="EIM Transfer Limits By Tie",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="The transfer limit in effect on each tie between two areas.",
        grain=REAL_TIME,
        keys=(*TRANSFER_PATH, REPORTING_BAA),
        measures=(number("mw", "MW", "Effective transfer limit."),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

EIM_TRANSFER_BY_TIE = ship(
    Report(
        slug="eim-transfer-by-tie",
        title="EIM Transfer By Tie",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Energy transferred over each tie between two areas.",
        grain=REAL_TIME,
        keys=(*TRANSFER_PATH, REPORTING_BAA),
        measures=(number("mw", "MW", "Transfer in this direction."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

BAA_MARKET_EVENTS = ship(
    Report(
        slug="baa-market-events",
        title="BAA Market Events",
        group=GROUP,
        description="Intervals in which a balancing area was in contingency.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(BAA, OCCURRENCE),
        measures=(text("event_type", "Contingency, or a correction of it to Yes or No."),),
        obligations=EVENT_DRIVEN,
        evidence="OASIS interface specification 5.1.8",
    )
)
