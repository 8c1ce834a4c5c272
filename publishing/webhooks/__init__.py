"""Webhooks: the change feed, pushed."""
