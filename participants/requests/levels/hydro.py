"""The gas floor of a hydro default bid follows its hub's real-time index, when that is raised during the day."""

import logging
from datetime import date

from django.db import transaction
from django.utils import timezone

from cmri.reports import default_bids, master_file
from participants.core.reference import Reference
from participants.requests import deadlines, records
from participants.requests.levels import common
from publishing import calendar
from publishing.declare.viewers import SYSTEM
from reference_levels import revised
from reference_levels.bids.case import Case
from reference_levels.calculations.ranking import Option
from reference_levels.calculations.working import BadInput
from reference_levels.revised import pricing
from reference_levels.revised.levels import as_tables

log = logging.getLogger(__name__)


def raise_floors() -> None:
    day = calendar.today()
    if not Reference(day).version(default_bids.SAME_DAY_GAS_PRICES) and not common.approved_manuals("RTM", day):
        return
    snapshot = pricing.snapshot_of(day)
    for row in snapshot.by(master_file.RESOURCES, "hydro_rank").get((1,), []):
        case = pricing.case_of(snapshot, row["sc"], row["resource"], "RTM")
        try:
            if case:
                _raise_floor(case, day)
        except BadInput as error:
            log.debug("The gas floor of %s stays: %s", row["resource"], error)


@transaction.atomic
def _raise_floor(case: Case, day: date) -> None:
    sc, resource = case.resource["sc"], case.resource["resource"]
    gas = pricing.gas_of(case)
    index = pricing.updated_index(case, gas, common.verified_at(gas.hub, day))
    records.lock(sc)
    # A same-day price that was corrected downward takes the floor back with it.
    if index is None and not any(revised.revisions(sc, resource, "RTM", day).values()):
        return
    case.gas_price = (gas.index if index is None else index) + gas.transport
    levels = pricing.energy_levels(case, Option.HYDRO)
    in_force = revised.in_force(sc, resource, "RTM", day)
    hours = deadlines.open_hours("RTM", day, timezone.now())
    changed = {hour: levels for hour in hours if in_force[hour] | levels != in_force[hour]}
    tables = as_tables(changed, {"market": "RTM", "sc": sc, "resource": resource})
    common.publish(tables, SYSTEM.name, "The hub's gas index was updated")
