"""Default bids and price indices, computed from reports into reports."""

import publishing  # noqa: F401  (it keeps old import paths working)
