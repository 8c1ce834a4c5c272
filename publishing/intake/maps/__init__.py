"""Column maps: how a file in someone else's columns becomes a report's rows."""
