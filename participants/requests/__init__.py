"""Requests to change the Master File and reference levels."""
