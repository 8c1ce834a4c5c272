"""Plain names for the codes in reports' keys."""

from publishing.market import current, reworded

MARKETS = {
    "7DA": "Seven days ahead",
    "3DA": "Three days ahead",
    "2DA": "Two days ahead",
    "DAM": "Day-ahead",
    "RUC": "Residual unit commitment",
    "ELC": "Extremely long-start commitment",
    "STUC": "Short-term unit commitment",
    "HASP": "Hour-ahead",
    "RTUC": "Real-time unit commitment",
    "FMM": "Fifteen-minute",
    "RTD": "Five-minute",
    "RTCD": "Contingency dispatch",
    "RTDD": "Disturbance dispatch",
    "RTM": "Real-time",
    "ACTUAL": "Actual",
    "ALL": "All markets",
    "HOURLY": "Hourly",
    "1MIN": "One-minute",
    "10MIN": "Ten-minute",
    "15MIN": "Fifteen-minute",
}
PRODUCTS = {
    "EN": "Energy",
    "RU": "Regulation up",
    "RD": "Regulation down",
    "SR": "Spinning reserve",
    "NR": "Non-spinning reserve",
    "RMU": "Regulation mileage up",
    "RMD": "Regulation mileage down",
    "RC": "RUC capacity",
    "FRU": "Flexible ramp up",
    "FRD": "Flexible ramp down",
    "IRU": "Imbalance reserve up",
    "IRD": "Imbalance reserve down",
    "RCU": "Reliability capacity up",
    "RCD": "Reliability capacity down",
    "IEEA": reworded("California export allocation"),
}
# CAISO's titles for its price markets are short forms, for a chart's legend.
_TITLES = {code: market.title for code, market in current().markets.items() if market.title}
MARKETS |= {} if current().keeps_shipped_words else _TITLES
BY_KEY = {
    "market": MARKETS,
    "source_market": MARKETS,
    "product": PRODUCTS,
    "as_type": PRODUCTS,
    "direction": {"I": "Import", "E": "Export"},
    "binding": {"Y": "Binding", "N": "Advisory"},
    "time_of_use": {"ON": "On-peak", "OFF": "Off-peak"},
    "snapshot": {
        "DA": "Day-ahead",
        "T75MIN": "75 minutes ahead",
        "T55MIN": "55 minutes ahead",
        "T40MIN": "40 minutes ahead",
    },
}


def plain(code: str, key: str) -> str:
    """Five-minute, for RTD. Any other value is its own name."""
    return BY_KEY.get(key, {}).get(code, code)


def explained(code: str, key: str) -> str:
    """Five-minute (RTD): for where the reader may also need the code, as files and addresses have it."""
    name = plain(code, key)
    return name if name.upper() == code.upper() else f"{name} ({code})"
