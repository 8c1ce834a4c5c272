"""Copies from an OASIS server: plan what is missing, fetch it politely, submit it, remember it."""
