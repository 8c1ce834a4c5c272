"""Gridpost beside its peers, on simulated prices. Run `python -m benchmarks --help`."""
