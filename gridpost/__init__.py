"""Gridpost publishes an electricity market's results."""

import publishing  # noqa: F401  (it keeps old import paths working)

__version__ = "1.3.0"
