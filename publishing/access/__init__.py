"""This package says who someone is and what they hold: entities, grants, signing in and the audit trail."""
