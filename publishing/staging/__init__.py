"""The way from typed rows to the ledger. `submit` is the one way in.

Say that a file holds two owners' awards for one date, and that one row differs from what is published. The rows are
validated, and cut into a *slice* for each owner. Each slice is compared with what its owner already has. The slice with
the new value becomes a publication, and only that value is stored. A slice that may not go out yet becomes a *draft*,
which `release_due` compares and stores when its time comes.

The unchanged rows are kept aside as a *restatement*, which no read sees. If the earlier publication is withdrawn,
`replay` brings them back from there, because this file gave them too.
"""

from publishing.staging.release import release_due
from publishing.staging.submit import submit
from publishing.staging.terms import Outcome, Receipt, Sample, Scope, Table, Terms

__all__ = ["Outcome", "Receipt", "Sample", "Scope", "Table", "Terms", "release_due", "submit"]
