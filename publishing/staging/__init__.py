"""From typed rows to the ledger: validate, compare, hold, release and replay."""

from publishing.staging.release import release_due
from publishing.staging.submit import submit
from publishing.staging.terms import Outcome, Receipt, Sample, Scope, Table, Terms

__all__ = ["Outcome", "Receipt", "Sample", "Scope", "Table", "Terms", "release_due", "submit"]
