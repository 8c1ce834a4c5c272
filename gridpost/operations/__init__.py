"""Health, metrics, limits, backup and verification."""
