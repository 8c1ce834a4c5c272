"""An SC's bids: the day, each bid, and sending more."""
