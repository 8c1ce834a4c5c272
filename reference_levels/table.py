"""The solver's runs, as the repairs know them."""

from django.db.models import QuerySet

from publishing import gate
from publishing.declare.ownership import Transfer
from reference_levels.models import OpportunityRun


def _move(runs: QuerySet[OpportunityRun], transfer: Transfer) -> list[str]:
    """Nothing is solved again once a month has begun, so its summary and working rest on the run that was made."""
    moved = runs.filter(resource__in=transfer.names)
    names = list(moved.values_list("resource", flat=True))
    moved.update(sc=transfer.right[0])
    return names


RUNS = gate.register(gate.OwnedTable(model=OpportunityRun, title="opportunity cost runs", dated_by="month", move=_move))
