"""The catalogue's search, which takes people's own words.

`words` turns "Load forcasts" into two terms: load or its synonym demand, and forecast. `reports` finds the reports
that have every term, and ranks them by where they have it. `nodes` finds the nodes whose names hold a word.
The synonyms are data: `markets/search.toml` has those of any market, and a definition's `[search]` adds its own.
"""
