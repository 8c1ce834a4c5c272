"""Indices that the publisher calculates: fuel and allowance prices, the shaping factor and the bid cap."""

from publishing.declare import EVENT_DRIVEN, Grain, Report, due, number, price, ship, text
from publishing.declare.vocabulary import FUEL_REGION

FUEL_PRICES = ship(
    Report(
        slug="fuel-prices",
        title="Fuel Prices",
        group="Prices",
        description="The real-time gas price of each fuel region, by gas flow day. Day-ahead prices are not public.",
        grain=Grain.DAY,
        markets=("RTM",),
        keys=(FUEL_REGION,),
        measures=(price("price", "MMBtu", "Commodity index plus transport."),),
        obligations=(due("fuel-index"),),
        market_result=False,
        evidence="Tariff 6.5.2.3.4; BPM 12.1 and Attachment C",
    )
)

GHG_ALLOWANCE_PRICES = ship(
    Report(
        slug="ghg-allowance-prices",
        title="Greenhouse Gas Allowance Prices",
        group="Prices",
        description="The daily allowance price. Real time uses the trade date's, and day-ahead the one before it.",
        grain=Grain.DAY,
        keys=(text("ghg_area", "Greenhouse gas regulation area: CA or WA."),),
        measures=(price("price", "tCO2e", "Mean of the vendors' prices."),),
        obligations=(due("fuel-index"),),
        market_result=False,
        evidence="Tariff 6.5.2.3.4; BPM 12.1 and Attachment K",
    )
)

PRICE_SHAPING_FACTOR = ship(
    Report(
        slug="price-shaping-factor",
        title="Hourly Energy Price Shaping Factor",
        group="Prices",
        description="Spreads a power hub's block price over the hours, to give the maximum import bid price.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        measures=(number("factor", "ratio", "The high-priced day's energy cost over its peak or off-peak mean."),),
        obligations=EVENT_DRIVEN,
        market_result=False,
        evidence="BPM 12.1 and Attachment P.2, which is an unresolved redline",
    )
)

MARKET_BID_CAPS = ship(
    Report(
        slug="market-bid-caps",
        title="Market Bid Caps Report",
        group="Public Bids",
        description="The real-time energy bid cap. An import price or cost-verified bid above the soft cap raises it.",
        grain=Grain.HOUR,
        markets=("RTM",),
        measures=(price("bid_cap", "MWh", "The soft cap, or the hard cap in an hour when it is raised."),),
        obligations=EVENT_DRIVEN,
        market_result=False,
        evidence="BPM 12.7 and Attachment P.3",
    )
)
