"""Bids and self-schedules, from their arrival to the clean set."""
