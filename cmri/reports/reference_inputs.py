"""What default bids and price indices are calculated from, besides the Master File."""

from functools import partial

from cmri.reports.default_bids import END_MW, PERIOD, START_MW
from cmri.reports.master_file import POWER_HUB
from publishing.declare import ALL_SCS, EVENT_DRIVEN, OPERATORS, SC, Grain, Report, day, number, price, ship, text
from publishing.declare.vocabulary import BAA, CONFIGURATION, FUEL_REGION, LMP, NODE, RESOURCE, SC_ID

GAS_HUB = text("gas_hub", "Gas trading hub.")
VENDOR = text("vendor", "Who quoted the price.")
POWER_TERMS = ("DA_ON_PEAK", "DA_OFF_PEAK", "BOM", *(f"M{month}" for month in range(1, 13)))

_input = partial(
    Report,
    group="Reference Level Inputs",
    audiences=(OPERATORS,),
    obligations=EVENT_DRIVEN,
    market_result=False,
)

VENDOR_GAS_PRICES = ship(
    _input(
        slug="vendor-gas-prices",
        title="Vendor Gas Prices",
        description="Commodity prices at each hub, by gas flow day.",
        grain=Grain.DAY,
        keys=(
            GAS_HUB,
            VENDOR,
            text(
                "quote",
                "NEXT_DAY: the evening index, for real time. MORNING: 08:00 to 09:00 trades, for day-ahead. "
                "MONDAY_ONLY: Friday's index for Monday.",
                choices=("NEXT_DAY", "MORNING", "MONDAY_ONLY"),
            ),
        ),
        measures=(
            price("price", "MMBtu", "Index price."),
            number("volume", "MMBtu", "Volume traded. Needed for a Monday-only index."),
            number("trades", "count", "Number of trades. Needed for a Monday-only index."),
        ),
        evidence="BPM Attachment C",
    )
)

VENDOR_GAS_FUTURES = ship(
    _input(
        slug="vendor-gas-futures",
        title="Vendor Gas Futures",
        description="Each trading day's closing prices for delivery next month.",
        grain=Grain.DAY,
        keys=(GAS_HUB,),
        measures=(price("price", "MMBtu", "The close at Henry Hub; at any other hub, its basis swap."),),
        evidence="BPM Attachment C.4",
    )
)

VENDOR_POWER_PRICES = ship(
    _input(
        slug="vendor-power-prices",
        title="Vendor Power Hub Prices",
        description="Bilateral prices for a trade date: the morning snapshot for DAM, the evening settlement for RTM.",
        grain=Grain.DAY,
        markets=("DAM", "RTM"),
        keys=(POWER_HUB, text("term", "Day-ahead block, balance of month, or months ahead.", choices=POWER_TERMS)),
        measures=(price("price", "MWh", "Index price."),),
        evidence="BPM Attachments D.8 and P.2",
    )
)

_DELIVERY_MONTH = day("delivery_month", "The first day of the month of delivery.")

VENDOR_POWER_FUTURES = ship(
    _input(
        slug="vendor-power-futures",
        title="Vendor Power Futures",
        description="Each trading day's closing prices for peak power, by hub and month of delivery.",
        grain=Grain.DAY,
        keys=(POWER_HUB, VENDOR, _DELIVERY_MONTH),
        measures=(price("price", "MWh", "The close."),),
        evidence="BPM Attachment N.3.1.3. The layout is Gridpost's own.",
    )
)

VENDOR_GAS_FORWARDS = ship(
    _input(
        slug="vendor-gas-forwards",
        title="Vendor Gas Forward Curves",
        description="Each trading day's commodity prices, by hub and month of delivery.",
        grain=Grain.DAY,
        keys=(GAS_HUB, VENDOR, _DELIVERY_MONTH),
        measures=(price("price", "MMBtu", "The whole price at the hub, not its basis."),),
        evidence="BPM Attachment N.3.1.2. The layout is Gridpost's own.",
    )
)

HISTORICAL_PRICES = ship(
    _input(
        slug="historical-prices",
        title="Historical Prices for Opportunity Costs",
        description="Last year's prices at a use-limited resource, for hours that the installation lacks.",
        grain=Grain.HOUR,
        keeps_grain=True,
        keys=(NODE, FUEL_REGION),
        measures=(
            LMP.but(description="The hour's mean fifteen-minute price."),
            price("gas_price", "MMBtu", "The day's gas price in the fuel region, transport included."),
            price("allowance_price", "tCO2e", "The day's allowance price in the node's state."),
        ),
        evidence="BPM Attachment N.3.1.3. The layout is Gridpost's own.",
    )
)

VENDOR_ALLOWANCE_PRICES = ship(
    _input(
        slug="vendor-allowance-prices",
        title="Vendor Allowance Prices",
        description="Greenhouse gas allowances of this year's vintage, dated the day after they traded.",
        grain=Grain.DAY,
        keys=(text("ghg_area", "Greenhouse gas regulation area: CA or WA."), VENDOR),
        measures=(
            price("price", "tCO2e", "The quoted price, or the volume-weighted mean of a range."),
            price("low", "tCO2e", "Bottom of a range that has no weighted mean."),
            price("high", "tCO2e", "Top of that range."),
        ),
        evidence="BPM Attachment K.2",
    )
)

GAS_TRANSPORT_RATES = ship(
    _input(
        slug="gas-transport-rates",
        title="Gas Transport Rates",
        description="Each fuel region, the hub it buys at, and what delivery costs. An empty rate is 0.",
        grain=Grain.EFFECTIVE,
        keys=(FUEL_REGION,),
        measures=(
            GAS_HUB,
            BAA,
            price("transport_rate", "MMBtu", "Marginal transport rate."),
            price("cap_and_trade_credit", "MMBtu", "Negative for a credit."),
            price("other_charges", "MMBtu", "Charges other than tax."),
            number("fuel_reimbursement_rate", "ratio", "Share of the gas that the pipeline keeps."),
            number("tax_rate", "ratio", "Tax on the commodity and all charges."),
        ),
        evidence="BPM Attachment C",
    )
)

RETAIL_ELECTRICITY_RATES = ship(
    _input(
        slug="retail-electricity-rates",
        title="Retail Electricity Rates",
        description="Utilities' seasonal rates, for resources that buy their auxiliary power at retail.",
        grain=Grain.EFFECTIVE,
        keys=(text("electric_region", "Retail electric region."),),
        measures=(price("on_peak", "MWh", "Peak rate."), price("off_peak", "MWh", "Off-peak rate.")),
        evidence="BPM Attachment M",
    )
)

GRID_MANAGEMENT_CHARGES = ship(
    _input(
        slug="grid-management-charges",
        title="Grid Management Charges",
        description="The operator's own charges that default bids recover. An empty rate is 0.",
        audiences=(ALL_SCS,),
        grain=Grain.EFFECTIVE,
        measures=(
            price("market_services", "MWh", "Market services charge."),
            price("system_operations", "MWh", "System operations charge."),
            price("bid_segment_fee", "segment", "Fee for each bid segment."),
        ),
        evidence="BPM Attachments D.5 and G",
    )
)

NEGOTIATED_ENERGY_BIDS = ship(
    _input(
        slug="negotiated-energy-bids",
        title="Negotiated Default Energy Bids",
        description="Agreed curves, each in order from pmin to pmax. A pending one is not used.",
        audiences=(SC,),
        grain=Grain.EFFECTIVE,
        markets=("DAM", "RTM"),
        keys=(
            SC_ID,
            RESOURCE,
            CONFIGURATION,
            PERIOD,
            text("status", "TEMPORARY is set by the operator.", choices=("APPROVED", "TEMPORARY", "PENDING")),
        ),
        measures=(START_MW, END_MW, price("price", "MWh", "The segment's price.")),
        grouped=True,
        evidence="BPM Attachment D.6",
    )
)

FREQUENTLY_MITIGATED_UNITS = ship(
    _input(
        slug="frequently-mitigated-units",
        title="Frequently Mitigated Units",
        description="The resources that qualify for the frequently mitigated adder in a month.",
        audiences=(SC,),
        grain=Grain.MONTH,
        keys=(SC_ID, RESOURCE),
        measures=(
            number("ra_share", "ratio", "Share of its capacity under resource adequacy contract."),
            price("negotiated_adder", "MWh", "Replaces the standard adder."),
        ),
        evidence="BPM Attachment E",
    )
)

LMP_OPTION_DISPATCHES = ship(
    _input(
        slug="lmp-option-dispatches",
        title="Dispatch History for the LMP Option",
        description="Past dispatches of the resources that rank the LMP option first, at validated prices.",
        audiences=(SC,),
        grain={"DAM": Grain.HOUR, "RTM": Grain.FIVE_MINUTES},
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            number("mw", "MW", "Dispatch."),
            number("mitigated_mw", "MW", "The part of it that was not competitive. Empty is 0."),
            LMP.but(description="Locational marginal price at the resource."),
        ),
        market_result=True,
        evidence="BPM Attachment D.4",
    )
)

COST_VERIFIED_BIDS = ship(
    _input(
        slug="cost-verified-bids",
        title="Cost-Verified Bids",
        description="Accepted energy bids above the soft cap. Lowering one can bring the hour's bid cap back down.",
        audiences=(SC,),
        grain=Grain.HOUR,
        keeps_grain=True,
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE),
        measures=(price("price", "MWh", "The bid's highest price."),),
        needs_reason=False,
        evidence="BPM Attachment P.3",
    )
)

DA_FUEL_PRICES = ship(
    _input(
        slug="da-fuel-prices",
        title="Day-Ahead Fuel Prices",
        description="The day-ahead gas price of each fuel region. It rests on one vendor's index, so it is not public.",
        grain=Grain.DAY,
        markets=("DAM",),
        keys=(FUEL_REGION,),
        measures=(price("price", "MMBtu", "Commodity index plus transport."),),
        evidence="BPM 12.1 and Attachment C",
    )
)

MAXIMUM_IMPORT_BID_PRICES = ship(
    _input(
        slug="maximum-import-bid-prices",
        title="Maximum Import Bid Prices",
        description="The dearer import hub's price, shaped by hour. With the public factor it would reveal that price.",
        grain=Grain.HOUR,
        keeps_grain=True,
        markets=("DAM", "RTM"),
        measures=(price("price", "MWh", "Maximum import bid price."),),
        evidence="BPM Attachment P.2",
    )
)
