"""The REST API turns requests into queries, submissions and actions, and their results into replies."""
