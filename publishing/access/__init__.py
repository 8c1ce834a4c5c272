"""Entities, grants, signing in and the audit trail."""
