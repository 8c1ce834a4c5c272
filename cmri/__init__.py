"""Private reports, and participants' screens and self-service."""
