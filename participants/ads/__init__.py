"""Answers to dispatch instructions."""
