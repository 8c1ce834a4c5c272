"""Default bids and price indices, computed from reports into reports."""
