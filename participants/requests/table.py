"""Change requests, as the gate and the repairs know them."""

from django.db.models import Q, QuerySet

from participants.requests import records
from participants.requests.models import ChangeRequest
from participants.requests.statuses import WITH_OPERATOR, WITH_SC, Kind, Status
from publishing import gate
from publishing.declare import AfterMonthEnd
from publishing.declare.ownership import Transfer

UNDER_WAY = (*WITH_OPERATOR, *WITH_SC)
NOBODY = ""


def _move(requests: QuerySet[ChangeRequest], transfer: Transfer) -> list[str]:
    """A request leaves the wrong SC, and only operators can read it from then on.

    It does not go to the right SC, because its explanation and evidence are the sender's own.
    """
    records.lock(*transfer.wrong)
    moved = list(requests.filter(resources__overlap=list(transfer.names)))
    for request in moved:
        request.sc, request.due = NOBODY, None
        if request.status in UNDER_WAY:
            request.status = Status.REJECTED if request.kind == Kind.MASTER_FILE else Status.NOT_APPROVED
        request.save()
    return [name for request in moved for name in request.resources if name in transfer.names]


REQUESTS = gate.register(
    gate.OwnedTable(
        model=ChangeRequest,
        title="change requests",
        dated_by="trade_date",
        else_dated_by="submitted_at",
        retention=lambda: AfterMonthEnd(39),
        # A failed audit lengthens the next bar, however long ago it was.
        lasting=Q(status__in=UNDER_WAY) | Q(barred_through__isnull=False),
        move=_move,
    )
)
