"""Trades between Scheduling Coordinators."""
