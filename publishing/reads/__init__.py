"""These answers are built on the gate: comparisons, generated reports, resampling, and why a query is empty."""
