"""What Scheduling Coordinators hand in. This level holds what bids, trades, requests and dispatch share."""
