"""The Master File: what each Scheduling Coordinator has registered about its resources, by date.

Where rows for one thing overlap, the one that took effect last applies.
"""

from dataclasses import replace
from functools import partial

from cmri.reports.default_bids import COOLING_MINUTES, END_MW, START_MW, TO_CONFIGURATION
from publishing.declare import EVENT_DRIVEN, SC, Grain, Report, flag, integer, number, register, text
from publishing.declare.vocabulary import BAA, CONFIGURATION, FUEL_REGION, NODE, RESOURCE, SC_ID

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
    number("energy_om_adder", "$/MWh", "Variable O&M cost of energy. Empty takes the technology's default."),
    number("min_load_adder", "$/h", "O&M cost of a run hour. Empty takes the technology's default."),
    text("min_load_adder_type", _ADDER_TYPE, choices=("D", "N")),
    number("start_up_adder", "$/start", "O&M cost of a start. Empty takes the technology's default."),
    text("start_up_adder_type", _ADDER_TYPE, choices=("D", "N")),
    number("registered_min_load_cost", "$/h", "Given only under the registered cost option."),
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

RESOURCES = register(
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
            number("rmr_om_adder", "$/MWh", "Variable O&M cost in that contract."),
            integer("storage_horizon", "How far ahead a hydro resource can store water, 1 to 12.", unit="months"),
            POWER_HUB.but(description="A hydro resource's default trading hub."),
            number("min_energy", "MWh", "A storage resource's lowest continuous energy limit."),
            number("max_energy", "MWh", "A storage resource's highest continuous energy limit."),
            number("efficiency", "ratio", "A storage resource's round-trip efficiency, up to 1."),
            number("storage_variable_cost", "$/MWh", "A storage resource's cost of discharging."),
            flag("regulation_energy_management", "The storage resource is under regulation energy management."),
        ),
    )
)

CONFIGURATIONS = register(
    _master_file(
        slug="master-file-configurations",
        title="Master File: Configurations",
        description="The configurations of multi-stage generators. An empty adder takes the plant's.",
        keys=(SC_ID, RESOURCE, _NAMED_CONFIGURATION),
        measures=(
            *_OPERATING,
            flag("startable", "The plant can start straight into it. Empty counts as yes."),
            integer("implied_starts", "Starts that reaching it uses up. If empty, each start or transition uses 1."),
        ),
    )
)

TRANSITIONS = register(
    _master_file(
        slug="master-file-transitions",
        title="Master File: Transitions",
        description="The moves that a multi-stage generator can make between configurations.",
        keys=(SC_ID, RESOURCE, _NAMED_CONFIGURATION, TO_CONFIGURATION.but(optional=False)),
        measures=(integer("transition_minutes", "How long the move takes.", unit="min"),),
    )
)

HEAT_RATES = register(
    _master_file(
        slug="master-file-heat-rates",
        title="Master File: Heat Rate and Cost Curves",
        description="2 to 11 operating points, in order from pmin to pmax.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            number("mw", "MW", "Output at this point."),
            number("heat_rate", "Btu/kWh", "Average heat rate. Other fuels than gas need it only for emissions."),
            number("average_cost", "$/MWh", "Average fuel cost, for other fuels than gas."),
        ),
        grouped=True,
    )
)

RMR_HEAT_RATES = register(
    replace(
        HEAT_RATES,
        slug="master-file-rmr-heat-rates",
        title="Master File: RMR Contract Curves",
        description="A reliability must-run contract's operating points, in order from pmin to the contract capacity.",
    )
)

START_UPS = register(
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
            number("fuel_cost", "$", "Cost of that fuel, for other fuels than gas."),
            number("registered_cost", "$", "Given only under the registered cost option."),
        ),
        grouped=True,
    )
)

FORBIDDEN_REGIONS = register(
    _master_file(
        slug="master-file-forbidden-regions",
        title="Master File: Forbidden Regions",
        description="Ranges of output that a resource can only pass through.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(START_MW, END_MW),
        grouped=True,
    )
)

HYDRO_HUBS = register(
    _master_file(
        slug="master-file-hydro-hubs",
        title="Master File: Hydro Trading Hubs",
        description="Hubs besides its default one that a hydro resource can sell at.",
        keys=(SC_ID, RESOURCE, POWER_HUB),
        measures=(number("firm_mw", "MW", "Firm transmission rights to the hub."),),
    )
)
