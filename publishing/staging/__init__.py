"""From typed rows to the ledger: validate, stage, judge, release."""

from publishing.staging.release import release_due
from publishing.staging.submit import submit
from publishing.staging.terms import Outcome, Receipt, Scope, Table, Terms

__all__ = ["Outcome", "Receipt", "Scope", "Table", "Terms", "release_due", "submit"]
