"""Gridpost publishes an electricity market's results."""

__version__ = "1.0.0"
