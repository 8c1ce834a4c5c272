"""The publication timeline of tariff Section 6.5."""
