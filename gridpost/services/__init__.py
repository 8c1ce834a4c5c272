"""The processes that `gridpost serve` runs."""
