"""The formulas, as pure functions of unrounded decimals. Nothing here knows of Django, reports or the clock."""
