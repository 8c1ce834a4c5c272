"""Webhooks push each new ledger entry to the subscribers who may read it."""
