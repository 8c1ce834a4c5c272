"""The Master File: what each Scheduling Coordinator has registered about its resources, by date.

Where rows for one thing overlap, the one that took effect last applies.
"""

from dataclasses import replace
from functools import partial

from cmri.reports.default_bids import COOLING_MINUTES, END_MW, START_MW, TO_CONFIGURATION
from publishing.declare import EVENT_DRIVEN, SC, Grain, Report, day, flag, integer, money, number, price, ship, text
from publishing.declare.vocabulary import BAA, CONFIGURATION, FUEL_REGION, NODE, RESOURCE, SC_ID, TIE

POWER_HUB = text("power_hub", "Bilateral electricity trading hub.")
TECHNOLOGIES = (
    *("COAL", "STEAM", "COMBINED_CYCLE", "FRAME_TURBINE", "AERODERIVATIVE", "RECIPROCATING", "NUCLEAR"),
    *("BIOMASS", "GEOTHERMAL", "LANDFILL_GAS", "WIND", "SOLAR", "HYDRO", "STORAGE", "OTHER"),
)
_NAMED_CONFIGURATION = text("configuration", "Configuration of a multi-stage generator.")
_ADDER_TYPE = "D if the adder is for each MW of pmax, N if it is a negotiated total. Empty means N."

# Registered for a plant, or for each configuration of a multi-stage one.
_OPERATING = (
    number("pmin", "MW", "Minimum output (MIN_GEN). Negative for storage."),
    number("pmax", "MW", "Maximum output (MAX_GEN)."),
    price("energy_om_adder", "MWh", "Variable O&M cost of energy. Empty takes the technology's default."),
    price("min_load_adder", "h", "O&M cost of a run hour. Empty takes the technology's default."),
    text("min_load_adder_type", _ADDER_TYPE, choices=("D", "N")),
    price("start_up_adder", "start", "O&M cost of a start. Empty takes the technology's default."),
    text("start_up_adder_type", _ADDER_TYPE, choices=("D", "N")),
    price("registered_min_load_cost", "h", "Given only under the registered cost option."),
)

# With all four empty, certification is unknown and offers are not checked against it.
_CERTIFIED = (
    number("regulation_up_mw", "MW", "Certified regulation up."),
    number("regulation_down_mw", "MW", "Certified regulation down."),
    number("spin_mw", "MW", "Certified spinning reserve."),
    number("non_spin_mw", "MW", "Certified non-spinning reserve."),
)
ENERGY_PRODUCT_TYPES = ("FIRM", "NON_FIRM", "DYNAMIC", "UNIT_CONTINGENT", "WHEEL")
_BIDDING = (
    flag("dam_certified", "It may bid in the day-ahead market. Empty counts as yes."),
    flag("rtm_certified", "It may bid in the real-time market. Empty counts as yes."),
    flag("use_limited", "Its starts, run hours or energy are limited."),
    flag("must_offer", "Its resource adequacy capacity must be offered. Empty counts as yes."),
    text("self_schedule_types", "Those it may use, such as: PT ETC TOR RMT. Empty means PT, and for an export LPT."),
    number("rmt_max_on_peak", "MW", "Most that a cogenerator may self-schedule as regulatory must-take, on peak."),
    number("rmt_max_off_peak", "MW", "The same, off peak."),
    flag("export_support", "It may be named as the support of a high-priority export."),
    flag("discrete_dispatch", "A reliability demand response resource that is either on or off."),
    flag("participating_load", "A load that can be dispatched."),
    flag("follows_load", "It belongs to a metered subsystem that follows its own load."),
    number("max_pump", "MW", "Pumping capacity. Given only for pumps."),
    price("min_pump_cost", "h", "The least that it may bid for an hour of pumping."),
    TIE.but(description="The intertie that an import or export is scheduled on."),
    TIE.but(name="alternate_tie", description="The intertie used when that one is open."),
    text("direction", "I for an import, E for an export. Empty means I.", choices=("I", "E")),
    text("energy_product_type", "Kind of import or export. Empty means FIRM.", choices=ENERGY_PRODUCT_TYPES),
    flag("resource_specific", "An import that comes from one named generator."),
    flag("hourly_predispatch", "An intertie resource that is scheduled only by the hour."),
    flag("stranded_load", "An export that serves load which has no other path."),
    integer("max_block_hours", "The longest minimum block that an intertie resource may bid.", unit="h"),
    integer("price_taker_rank", "Rank of the price taker option for an import's generated bid."),
)

_TIMES_AND_TESTS = (
    integer("min_on_minutes", "How long it must run once started (MIN_ON).", unit="min"),
    integer("min_off_minutes", "How long it must stay off, start-up included (MIN_OFF).", unit="min"),
    number("tested_spin_mw", "MW", "Spinning reserve shown in a test."),
    number("tested_non_spin_mw", "MW", "Non-spinning reserve shown in a test."),
)
# What the rules on change requests need.
_PLANT_LIMITS = (
    number("tested_pmax", "MW", "Maximum output shown in a test."),
    number("tested_ramp", "MW/min", "Ramp rate shown in a test."),
    integer("max_daily_starts", "The most starts in a day (MAX_STRT)."),
    number("pump_factor", "ratio", "Share of the pumping energy that can be recovered."),
    integer("pump_daily_starts", "The most times a day that it can start to pump."),
    integer("pump_up_minutes", "How long it must pump once started.", unit="min"),
    integer("pump_down_minutes", "How long it must wait before pumping again.", unit="min"),
    money("pump_shut_down_cost", "The most that it costs to stop pumping."),
    integer("pump_shut_down_minutes", "How long it takes to stop pumping.", unit="min"),
    integer("dispatch_minutes", "Dispatch interval: 5, or for demand response 15 or 60 too.", unit="min"),
    text("load_shift", "Its half of a load-shift pair.", choices=("CURTAILMENT", "CONSUMPTION")),
    text("load_shift_pair", "The resource that is the other half."),
    flag("variable_resource", "Its output follows the weather."),
    text("forecast_source", "Whose forecast a variable resource is dispatched on.", choices=("ISO", "SC")),
    day("lmp_since", "The first trade date with an LMP. Registered costs end after a year of them."),
    day("use_limited_from", "The first date on which it is use-limited."),
    day("use_limited_through", "The last date on which it is use-limited."),
)

_master_file = partial(
    Report,
    group="Master File",
    audiences=(SC,),
    grain=Grain.EFFECTIVE,
    obligations=EVENT_DRIVEN,
    market_result=False,
    evidence="BPM Attachment B. The layout is Gridpost's own.",
)

RESOURCES = ship(
    _master_file(
        slug="master-file-resources",
        title="Master File: Resources",
        description="Each resource, who schedules it, and the terms its default bids are calculated on.",
        keys=(SC_ID, RESOURCE),
        measures=(
            text("resource_type", "Only GEN has default bids.", choices=("GEN", "TIE", "LOAD", "PDR", "RDRR")),
            text("aggregation_type", "Aggregation type, as the public listing shows it."),
            NODE,
            BAA,
            text("fuel_type", "GAS for natural gas. Any other fuel is priced by its average costs."),
            text("technology", "Sets the default O&M adders.", choices=TECHNOLOGIES),
            FUEL_REGION.but(description="Gas fuel region. Empty takes the balancing area's default region."),
            text("electric_region", "Retail electric region. Empty takes the fuel region's wholesale index."),
            *_OPERATING,
            integer("cost_rank", "Rank of the variable cost option. With no ranks at all it is 1."),
            integer("negotiated_rank", "Rank of the negotiated option. With no ranks at all it is 2."),
            integer("lmp_rank", "Rank of the LMP option, which counts only at 1."),
            integer("hydro_rank", "Rank of the hydro option: 1 or empty."),
            integer("storage_rank", "Rank of the storage option: 1 or empty."),
            flag("rates_suspended", "Its market-based rate authority is suspended."),
            flag("weim_participant", "It takes part through the Western Energy Imbalance Market."),
            text("state", "The state it is in, such as CA."),
            text("attaining_ghg_area", "CA or WA, if it is pseudo-tied or dynamically imported into that area."),
            flag("ca_obligation", "It has a California greenhouse gas compliance obligation."),
            number("ca_emission_rate", "tCO2e/MMBtu", "Emission rate registered for California."),
            flag("wa_obligation", "It has a Washington greenhouse gas compliance obligation."),
            number("wa_emission_rate", "tCO2e/MMBtu", "Emission rate registered for Washington."),
            number("rmr_capacity", "MW", "Maximum net dependable capacity under a reliability must-run contract."),
            price("rmr_om_adder", "MWh", "Variable O&M cost in that contract."),
            integer("storage_horizon", "How far ahead a hydro resource can store water, 1 to 12.", unit="months"),
            POWER_HUB.but(description="The default trading hub of a hydro or use-limited resource."),
            number("min_energy", "MWh", "A storage resource's lowest continuous energy limit."),
            number("max_energy", "MWh", "A storage resource's highest continuous energy limit."),
            number("efficiency", "ratio", "A storage resource's round-trip efficiency, up to 1."),
            price("storage_variable_cost", "MWh", "A storage resource's cost of discharging."),
            flag("regulation_energy_management", "The storage resource is under regulation energy management."),
            *_CERTIFIED,
            *_BIDDING,
            *_TIMES_AND_TESTS,
            *_PLANT_LIMITS,
        ),
    )
)

CONFIGURATIONS = ship(
    _master_file(
        slug="master-file-configurations",
        title="Master File: Configurations",
        description="The configurations of multi-stage generators. An empty adder takes the plant's.",
        keys=(SC_ID, RESOURCE, _NAMED_CONFIGURATION),
        measures=(
            *_OPERATING,
            flag("startable", "The plant can start straight into it. Empty counts as yes."),
            integer("implied_starts", "Starts that reaching it uses up. If empty, each start or transition uses 1."),
            *_CERTIFIED,
            *_TIMES_AND_TESTS,
            flag("can_shut_down", "The plant can shut down straight from it. Empty counts as yes."),
            flag("fast_start", "Its first start takes 10 minutes or less."),
            integer("start_ramp_minutes", "Time from closing the breaker to pmin.", unit="min"),
            number("ra_min_mw", "MW", "Bottom of the resource adequacy range that it provides."),
            number("ra_max_mw", "MW", "Top of that range."),
        ),
    )
)

TRANSITIONS = ship(
    _master_file(
        slug="master-file-transitions",
        title="Master File: Transitions",
        description="The moves that a multi-stage generator can make between configurations.",
        keys=(SC_ID, RESOURCE, _NAMED_CONFIGURATION, TO_CONFIGURATION.but(optional=False)),
        measures=(
            integer("transition_minutes", "How long the move takes.", unit="min"),
            integer("notification_minutes", "The notice that it needs, the move included.", unit="min"),
        ),
    )
)

HEAT_RATES = ship(
    _master_file(
        slug="master-file-heat-rates",
        title="Master File: Heat Rate and Cost Curves",
        description="2 to 11 operating points, in order from pmin to pmax.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            number("mw", "MW", "Output at this point."),
            number("heat_rate", "Btu/kWh", "Average heat rate. Other fuels than gas need it only for emissions."),
            price("average_cost", "MWh", "Average fuel cost, for other fuels than gas."),
        ),
        grouped=True,
    )
)

RMR_HEAT_RATES = ship(
    replace(
        HEAT_RATES,
        slug="master-file-rmr-heat-rates",
        title="Master File: RMR Contract Curves",
        description="A reliability must-run contract's operating points, in order from pmin to the contract capacity.",
    )
)

START_UPS = ship(
    _master_file(
        slug="master-file-start-ups",
        title="Master File: Start-Up Data",
        description="1 to 3 start-up segments, in order from hot to cold.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            COOLING_MINUTES,
            integer("start_minutes", "How long the start takes.", unit="min"),
            number("fuel", "MMBtu", "Fuel burnt to start."),
            number("auxiliary_energy", "MWh", "Electricity used to start."),
            money("fuel_cost", "Cost of that fuel, for other fuels than gas."),
            money("registered_cost", "Given only under the registered cost option."),
        ),
        grouped=True,
    )
)

FORBIDDEN_REGIONS = ship(
    _master_file(
        slug="master-file-forbidden-regions",
        title="Master File: Forbidden Regions",
        description="Ranges of output that a resource can only pass through.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(START_MW, END_MW, number("crossing_minutes", "min", "How long it takes to pass through.")),
        grouped=True,
    )
)

RAMP_RATES = ship(
    _master_file(
        slug="master-file-ramp-rates",
        title="Master File: Ramp Rates",
        description="An operational curve has 2 to 5 points from pmin to pmax. The other two types are one row each.",
        keys=(
            SC_ID,
            RESOURCE,
            CONFIGURATION,
            text("ramp_type", "What the rate is for.", choices=("OPERATIONAL", "REGULATION", "RESERVE")),
        ),
        measures=(
            number("mw", "MW", "Output from which an operational rate applies."),
            number("worst_ramp", "MW/min", "The slowest rate that may be bid."),
            number("best_ramp", "MW/min", "The fastest rate that may be bid."),
        ),
        grouped=True,
    )
)

REGULATION_RANGES = ship(
    _master_file(
        slug="master-file-regulation-ranges",
        title="Master File: Regulation Ranges",
        description="Ranges of output in which a resource can regulate.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(START_MW, END_MW),
        grouped=True,
    )
)

DISTRIBUTION_FACTORS = ship(
    _master_file(
        slug="master-file-distribution-factors",
        title="Master File: Distribution Factors",
        description="How an aggregated generator's output is spread over its nodes, unless its bid says otherwise.",
        keys=(SC_ID, RESOURCE),
        measures=(NODE, number("gdf", "ratio", "Generation distribution factor: the node's share of output.")),
        grouped=True,
    )
)

HYDRO_HUBS = ship(
    _master_file(
        slug="master-file-hydro-hubs",
        title="Master File: Hydro Trading Hubs",
        description="Hubs besides its default one that a hydro resource can sell at.",
        keys=(SC_ID, RESOURCE, POWER_HUB),
        measures=(number("firm_mw", "MW", "Firm transmission rights to the hub."),),
    )
)

USE_LIMITS = ship(
    _master_file(
        slug="master-file-use-limits",
        title="Master File: Use Limits",
        description="A use-limited resource's limits, each for a span of dates.",
        keys=(
            SC_ID,
            RESOURCE,
            CONFIGURATION,
            text("use_limit_type", "What is limited.", choices=("START", "RUNHOURS", "ENERGY", "OTHER")),
            text(
                "granularity",
                "The period that the limit is counted over.",
                choices=("DAILY", "MONTHLY", "ANNUALLY", "ROLL_12", "OTHER"),
            ),
            day("first_date", "The first date that it limits."),
        ),
        measures=(
            day("last_date", "The last date that it limits."),
            number("limitation", "uses", "Starts, run hours or MWh in each period."),
            text("limit_kind", "Only a DYNAMIC limit can be updated. Empty means FIXED.", choices=("FIXED", "DYNAMIC")),
            text("document_note", "The ticket and document that establish it."),
        ),
    )
)
