"""Day-Ahead."""

from publishing.declare import SC, AfterPublication, Grain, Report, due, number, register, text
from publishing.declare.vocabulary import CONFIGURATION, PRODUCT, RESOURCE, SC_ID

DA_GENERATION_RESULTS = register(
    Report(
        slug="da-generation-results",
        title="Day-Ahead Generation Market Results",
        group="Day-Ahead",
        description="Energy schedules and awards of generating units. Cleared is Market plus Self.",
        audiences=(SC,),
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=(SC_ID, RESOURCE, CONFIGURATION, PRODUCT, text("schedule_type", "CLEARED, or its parts MARKET and SELF.")),
        measures=(number("mw", "MW", "Schedule or award."),),
        obligations=(due("dam-sc"),),
        retention=AfterPublication(90, business=True),
        evidence="BPM 10.1",
    )
)
