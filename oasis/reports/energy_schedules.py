"""Energy: schedule totals."""

from publishing.declare import (
    EVENT_DRIVEN,
    Grain,
    Report,
    due,
    flag,
    instant,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    AREA,
    DIRECTION,
    TIE,
)
from publishing.market import current

GROUP = "Energy / Schedule"

SYSTEM_TOTAL = current().system.total
SCHEDULE = text("schedule", "What is scheduled.", choices=("Export", "Generation", "Import", "Load"))
SCHEDULED = number("mw", "MW", "Total scheduled.")

LOAD_RESOURCE_SCHEDULES = ship(
    Report(
        slug="load-resource-schedules",
        title="System Load and Resource Schedules",
        first_view=opens_on(market="DAM", area="Caiso_Totals"),
        group=GROUP,
        description=(
            "Load, generation, imports and exports by area. The area Caiso_Totals is the whole system, and only the "
            "day-ahead market schedules load."
        ),
        grain={"DAM": Grain.HOUR, "RUC": Grain.HOUR, "HASP": Grain.HOUR, "RTD": Grain.FIVE_MINUTES},
        keys=(AREA, SCHEDULE),
        measures=(SCHEDULED,),
        obligations=(due("dam-public", "DAM", "RUC"), due("hasp-public", "HASP")),
        evidence="BPM 12.4",
    )
)

RESOURCE_SCHEDULES_RTCD = ship(
    Report(
        slug="resource-schedules-rtcd",
        title="Contingency Dispatch Resource Schedules",
        group=GROUP,
        description="Generation, imports and exports by area, for contingency runs only.",
        grain=Grain.TEN_MINUTES,
        markets=("RTCD",),
        keys=(AREA, SCHEDULE),
        measures=(SCHEDULED,),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

SCHEDULES_BY_TIE = ship(
    Report(
        slug="schedules-by-tie",
        title="Schedule by Tie",
        first_view=opens_on(market="DAM", direction="I"),
        group=GROUP,
        description="Energy scheduled over each intertie.",
        grain={"DAM": Grain.HOUR, "RUC": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=(TIE.but(inferred=True), DIRECTION.but(inferred=True)),
        measures=(SCHEDULED.but(inferred=True),),
        obligations=EVENT_DRIVEN,
        evidence="Known from the gridstatus client, which names no columns",
    )
)

SYSTEM_EXPECTED_ENERGY = ship(
    Report(
        slug="system-expected-energy",
        title="Expected Energy",
        group=GROUP,
        description="The system's expected energy by type, worked out after the trade date.",
        grain=Grain.FIVE_MINUTES,
        keys=(text("energy_type", "Expected energy type, such as DASE, OE, BASE or MDE."),),
        measures=(number("mwh", "MWh", "Expected energy."),),
        obligations=(due("t1-public"),),
        evidence="BPM 12.4. Five-minute rows are inferred from the interval filter of the OASIS query",
    )
)

RMR = ship(
    Report(
        slug="rmr",
        title="RMR",
        group=GROUP,
        description="Reliability must-run capacity and its dispatch, summed over resources.",
        grain=Grain.HOUR,
        markets=("DAM", "HASP", "RTM"),
        measures=(
            number("available_mw", "MW", "Capacity available."),
            number("manual_mw", "MW", "Capacity dispatched by an operator."),
            number("determined_mw", "MW", "Capacity called for by the market power mitigation run."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4. The hourly interval is inferred",
    )
)

WIND_SOLAR_SUMMARY = ship(
    Report(
        slug="wind-solar-summary",
        title="Wind and Solar Summary",
        first_view=opens_on("scheduled_mw", "forecast_mw", market="DAM"),
        group=GROUP,
        description="Schedules of all variable energy resources, beside their forecast and the net virtual position.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        measures=(
            number("scheduled_mw", "MW", "Day-ahead schedule, or the hour's mean real-time schedule."),
            number("forecast_mw", "MW", "Day-ahead forecast."),
            number("net_virtual_mw", "MW", "Virtual supply awards less virtual demand awards."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

SCHEDULE_REDUCTIONS = ship(
    Report(
        slug="schedule-reductions",
        title="Schedule Reductions",
        group=GROUP,
        description="Cuts to import, export, wheel-through and load schedules, by priority.",
        grain=Grain.HOUR,
        markets=("RUC", "HASP"),
        keys=(
            text("schedule", "Import, Export, Wheel-through or Load."),
            TIE.but(description="Intertie; empty for load.", optional=True),
            text("priority", "Market product type, such as TOR, DAPT, DALPT, RTPT or RTLPT."),
        ),
        measures=(number("mw", "MW", "Reduction.", inferred=True),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4. The hourly interval is inferred",
    )
)

RUC_UNDER_SUPPLY = ship(
    Report(
        slug="ruc-under-supply",
        title="RUC Under Supply Infeasibility and Enforced Constraints Report",
        group=GROUP,
        description=(
            "Hours in which residual unit commitment fell short, and those in which storage had to hold its charge."
        ),
        grain=Grain.HOUR,
        markets=("RUC",),
        measures=(
            flag("critical_hour", "The minimum state of charge constraint was enforced."),
            number("shortfall_mw", "MW", "Under-generation infeasibility."),
            instant("deactivated_at", "When an operator cancelled the constraint for the day."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)
