from django.dispatch import Signal

submission_refused = Signal()
"""Sent with `origin`, when handed in or at release. Not for dry runs."""
