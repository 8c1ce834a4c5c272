"""The engine knows no market. Every name, close, deadline, holiday and currency comes from a market's definition.

A definition is a folder with a `market.toml`, which is read once, at start-up. `current()` returns it:

    [markets.SPOT]
    closes = "D-1 12:00"

    market.current().markets["SPOT"].closes == "D-1 12:00"
"""

from publishing.market.definition import Definition
from publishing.market.loading import current
from publishing.market.wording import amount, money, reworded

__all__ = ["Definition", "amount", "current", "money", "reworded"]
