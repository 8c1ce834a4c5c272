from django.dispatch import Signal

submission_refused = Signal()
"""Sent with `origin`, when handed in or at release. Not for dry runs."""

submission_begun = Signal()
"""Sent with `terms`. A receiver may answer with a `staging.terms.Observer`, whose warnings go on the receipt."""
