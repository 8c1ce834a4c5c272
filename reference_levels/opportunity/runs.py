"""The monthly schedule of BPM N.4: which resources are due, and working on one at a time."""

import hashlib
import logging
import time
from collections import defaultdict
from dataclasses import asdict
from datetime import date, timedelta

from django.db import Error, transaction
from django.db.models import Max, Q
from django.utils import timezone

from cmri.reports import master_file
from cmri.reports.default_bids import MONTHLY_OPPORTUNITY_COSTS, OPPORTUNITY_COST_RUNS
from cmri.reports.reference_inputs import VENDOR_POWER_FUTURES
from oasis.reports.prices import LMP_FMM
from publishing import calendar, derive, gate, ledger
from publishing.declare.viewers import SYSTEM
from publishing.derive import backlog
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.timeline.alerts import raise_alert
from reference_levels import conf
from reference_levels.calculations.limits import add_months
from reference_levels.calculations.working import BadInput
from reference_levels.derivations.opportunity_costs import IS_CALCULATED
from reference_levels.models import OpportunityRun
from reference_levels.opportunity import answers, study
from reference_levels.opportunity.study import Study
from reference_levels.snapshot import Snapshot

log = logging.getLogger(__name__)

FIRST_DAY = Setting(
    "GRIDPOST_OPPORTUNITY_DAY", 10, "The day of the month from which the next one's adders are calculated."
)
SECONDS = Setting("GRIDPOST_OPPORTUNITY_SECONDS", 900, "How long the solver may spend on one resource's adders.")
TURN_SECONDS = 20
"""A sweep takes up no further resource after this long, so that its worker can stop."""
FIRST_RETRY = timedelta(hours=1)
INTERRUPTED = "its worker stopped during the run"
MISSED = "no run was made before the month began"


def run_due() -> None:
    """Any number of workers can share this. Each passes by a resource that another has in hand."""
    # An installation with no power futures takes its adders from elsewhere.
    if not IS_CALCULATED or not ledger.last_of(VENDOR_POWER_FUTURES.slug)[0]:
        return
    today, began = calendar.today(), time.monotonic()
    this_month = today.replace(day=1)
    _close_month(this_month)
    if today.day < FIRST_DAY.get():
        return
    month = add_months(this_month, 1)
    for resource in _due(month):
        work_on(resource, month)
        if time.monotonic() - began > TURN_SECONDS:
            return


def _histories(month: date, **only: str) -> dict[str, list[OpportunityRun]]:
    found = defaultdict(list)
    for run in OpportunityRun.objects.filter(month=month, **only).defer("answer", "constants").order_by("pk"):
        found[run.resource].append(run)
    return found


def _limited(month: date) -> set[str]:
    return study.limited_resources(Snapshot(month, ledger.position(), conf.constants()))


def _due(month: date) -> list[str]:
    """Those with no run come first."""
    histories = _histories(month)
    since = min((runs[-1].checked_through for runs in histories.values()), default=0)
    changes = {day: _last_change(day, since) for day in set(map(_day_of, histories.values()))}
    again = [name for name, runs in histories.items() if _is_due(runs, changes[_day_of(runs)])]
    return [*sorted(_limited(month) - histories.keys()), *sorted(again)]


def _day_of(runs: list[OpportunityRun]) -> date:
    """A run that is made again keeps the prices of the first that succeeded, so only a correction moves it."""
    return next((run.day for run in runs if run.has_succeeded), calendar.today())


def _last_change(day: date, since: int) -> int:
    """Return the last ledger entry after a position that could bear on a run of that day."""
    entries = gate.ledger_for(SYSTEM).filter(report__in=[report.slug for report in study.INPUTS], sequence__gt=since)
    entries = entries.filter(Q(trade_date=None) | Q(trade_date__lte=day)).exclude(report=LMP_FMM.slug, trade_date=day)
    return int(entries.aggregate(last=Max("sequence"))["last"] or 0)


def _is_due(runs: list[OpportunityRun], last_change: int) -> bool:
    last = runs[-1]
    return last.finished_at is None or last_change > last.checked_through or _is_time_to_retry(runs)


def _is_time_to_retry(runs: list[OpportunityRun]) -> bool:
    """The wait doubles with each failure."""
    last, failures = runs[-1], sum(not run.has_succeeded for run in runs)
    if last.has_succeeded or last.finished_at is None:
        return False
    return timezone.now() >= last.finished_at + FIRST_RETRY * (1 << min(failures - 1, 6))


def work_on(resource: str, month: date) -> None:
    """Calculate a resource's adders for a month, unless they are up to date or another worker is at it."""
    with locks.alone(f"opportunity costs of {resource}") as is_alone:
        if not is_alone:
            return
        runs = _histories(month, resource=resource)[resource]
        if runs and runs[-1].finished_at is None:
            _finish(runs[-1], fault=INTERRUPTED)
        elif not runs or _is_due(runs, _last_change(_day_of(runs), runs[-1].checked_through)):
            _calculate(_next_run(resource, month, runs), runs)


def _next_run(resource: str, month: date, runs: list[OpportunityRun]) -> OpportunityRun:
    position, constants = ledger.position(), conf.constants()
    registered = Snapshot(month, position, constants).by(master_file.RESOURCES, "resource").get((resource,))
    sc = max(registered, key=lambda row: row["interval_start"])["sc"] if registered else ""
    # Limits that are updated after the month's first answer wait for the next month.
    settled = next((run.limits_position for run in runs if run.has_succeeded and run.sc == sc), position)
    return OpportunityRun(
        resource=resource,
        sc=sc,
        month=month,
        day=_day_of(runs),
        position=position,
        limits_position=settled,
        checked_through=position,
        constants=conf.spelled(asdict(constants)),
    )


def _calculate(run: OpportunityRun, earlier: list[OpportunityRun]) -> None:
    last = earlier[-1] if earlier and not _is_time_to_retry(earlier) else None
    found, fault = Study(run), ""
    try:
        run.digest = found.digest
        if not (last and last.digest == run.digest):
            # It is stored first, so that a run which kills its worker is not tried for ever.
            run.save()
            run.answer = answers.solve(found, SECONDS.get())
    except BadInput as error:
        fault = str(error)
    except ArithmeticError:
        fault = "a number in its inputs is out of range"
    except Error:
        raise
    except Exception:
        log.exception("Could not calculate the opportunity costs of %s", run.resource)
        fault = "of a fault that the log describes"

    is_repeat = last is not None and run.pk is None and (run.digest or fault) == (last.digest or last.fault)
    if last and is_repeat:
        OpportunityRun.objects.filter(pk=last.pk).update(checked_through=run.position)
    else:
        _finish(run, fault)


@transaction.atomic
def _finish(run: OpportunityRun, fault: str) -> None:
    run.fault, run.finished_at = fault, timezone.now()
    run.save()
    reports = (MONTHLY_OPPORTUNITY_COSTS, OPPORTUNITY_COST_RUNS)
    backlog.mark_stale(derive.DERIVATIONS, [(report.slug, run.month) for report in reports])
    if fault:
        subject = f"The opportunity costs of {run.resource} for {run.month:%Y-%m} were not calculated"
        body = f"{run.resource}: not calculated, because {fault}. Its last adders stand, if it has any."
        raise_alert(f"opportunity-costs {run.month} {hashlib.sha256(body.encode()).hexdigest()}", subject, body)


def _close_month(month: date) -> None:
    """Once a month has begun nothing more is solved for it. A resource that was missed keeps its last adders."""
    runs = OpportunityRun.objects.all()
    finished = runs.filter(month=month).exclude(finished_at=None).values("resource")
    unfinished = runs.filter(month__in=[add_months(month, -1), month]).exclude(resource__in=finished)
    names = set(unfinished.values_list("resource", flat=True))
    for resource in sorted(names & _limited(month)) if names else ():
        with locks.alone(f"opportunity costs of {resource}") as is_alone:
            if is_alone and not finished.filter(resource=resource).exists():
                _finish(_next_run(resource, month, []), MISSED)
