"""The reports that are calculated here, declared in the order that they build on each other."""

from importlib import import_module

for _name in ("listing", "indices", "import_prices", "opportunity_costs", "default_bids", "eligibility"):
    import_module(f"{__name__}.{_name}")
