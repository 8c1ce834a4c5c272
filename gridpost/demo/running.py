"""Starting the simulated market, and keeping it going."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from django.db import transaction
from django.utils import timezone

from cmri.reports.default_bids import DEFAULT_COMMITMENT_COSTS, DEFAULT_ENERGY_BIDS
from cmri.reports.sibr import SIBR_TRADE_STATUS
from gridpost.demo import bidding, feed, fleet, incidents, instructions, opportunity, registration, trades, yesterday
from gridpost.demo.claiming import BEGAN, LOCK, WELCOME, claim
from gridpost.demo.clock import OPENED
from gridpost.demo.timetable import VENDORS, ScheduledRun, scheduled_runs
from oasis.reports.prices import LMP_DAM
from participants.requests import simulated as simulated_requests
from publishing import actions, calendar, derive
from publishing.access.viewers import any_may_submit
from publishing.declare.viewers import SYSTEM
from publishing.models import Fact
from publishing.support import locks
from publishing.timeline.models import Tracking
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import board, watch
from reference_levels import daily

FED_AT = "demo:fed-at"
FILLING = "demo:filling"
"""What is still being filled in after a first start. Every page says so."""
FILLED = "demo:steps-filled"
REGISTERED = "demo:fleet-registered"
LONGEST_PAUSE = timedelta(seconds=90)


def start(progress: Callable[[str], None] = lambda _: None) -> None:
    """Put the latest days in place, or catch up with the time since the last run."""
    claim()
    with locks.alone(LOCK, wait=True):
        if not Fact.read(OPENED):
            _open(progress)
        elif not Fact.read(FILLING):
            progress("Catching up with the simulated market...")
            _register_fleet()
            _resume()


def keep_going() -> None:
    """Does nothing outside a demo's home."""
    if not Fact.read(OPENED):
        return
    with locks.alone(LOCK) as first:
        if not first:
            return
        if Fact.read(FILLING):
            _fill_in()
        elif timezone.now() - _last_fed() > LONGEST_PAUSE:
            _resume()
        else:
            bidding.close_due()
            feed.hand_in_due()
            opportunity.keep_quoting()
            take_part()
            _note_fed()


def take_part() -> None:
    """What the simulated coordinators send. It waits for their accounts."""
    if any_may_submit():
        bidding.keep_bidding()
        trades.keep_trading()
        instructions.keep_one_waiting()
        derive.catch_up(only=[SIBR_TRADE_STATUS.slug], wait=False)


def _open(progress: Callable[[str], None]) -> None:
    """Only what the first pages need. The ledger's time never runs backwards, so yesterday must come before today."""
    day = _day_before_first_start()
    progress("[1/3] Running yesterday's market under a simulated clock...")
    yesterday.run(day, lambda reached: progress(f"      {reached}"))
    progress("[2/3] Simulating today so far...")
    feed.hand_in_due((calendar.today() - day).days, runs=[*_opening_runs(day), VENDORS])
    incidents.correct(incidents.flawed_hours(calendar.day_bounds(day)[1]))
    # Today's first deadlines fell yesterday, and are judged as soon as the watcher runs. Requests need default bids.
    needed = yesterday.derived_for(yesterday.runs_on(day))
    needed |= derive.leading_to([DEFAULT_ENERGY_BIDS, DEFAULT_COMMITMENT_COSTS])
    derive.catch_up(only=needed, since=calendar.today())
    incidents.publish_one_late()
    _add_requests()
    progress("[3/3] Starting the site. The week before and the lesser reports are filled in while it runs.")
    with transaction.atomic():
        actions.post_message(SYSTEM, WELCOME)
        Fact.write(FILLING, "the week before (step 1 of 3)")
        Fact.write(REGISTERED, "true")
        Fact.write(OPENED, "true")


def _fill_in() -> None:
    """The rest of the history. A step that is interrupted is taken again, and the same rows change nothing."""
    _register_fleet()
    steps = (("the week before", _hand_in_the_week), ("the lesser reports", _hand_in_lesser_reports))
    # Otherwise the workers would derive each date again as each of its inputs arrived.
    with locks.alone(locks.DERIVING, wait=True):
        for number, (name, step) in enumerate(steps, 1):
            if number > int(Fact.read(FILLED) or 0):
                Fact.write(FILLING, f"{name} (step {number} of 3)")
                step()
                Fact.write(FILLED, str(number))
    Fact.write(FILLING, "totals and default bids (step 3 of 3)")
    _derive()
    _resume()
    _add_requests()
    # Tracking has only now begun, so the timeline's first reader would otherwise judge every period.
    board.prepare_today()
    Fact.objects.filter(name=FILLING).delete()
    watch.watch()


def _hand_in_the_week() -> None:
    day = _day_before_first_start()
    yesterday.hand_in_the_rest(day)
    feed.hand_in_before(day, _opening_runs(day), lambda report: report is not LMP_DAM)


def _hand_in_lesser_reports() -> None:
    feed.hand_in_due()
    opportunity.keep_quoting()


def _add_requests() -> None:
    simulated_requests.add_waiting(fleet.SCS[0], f"demo-{fleet.SCS[0].lower()}", "demo-operator")


def _register_fleet() -> None:
    """A demo that an earlier release began has only its single plants in the Master File."""
    if not Fact.read(REGISTERED):
        feed.hand_in_tables(registration.tables(calendar.today()))
        Fact.write(REGISTERED, "true")


def _day_before_first_start() -> date:
    began = datetime.fromisoformat(Fact.read(BEGAN) or calendar.iso(timezone.now()))
    return calendar.trade_date(began) - calendar.DAY


def _opening_runs(day: date) -> list[ScheduledRun]:
    return [*yesterday.runs_on(day), scheduled_runs()["actuals"]]


def _resume() -> None:
    _stop_tracking(_last_fed())
    # Twice, because deadlines come near while a long gap is being filled.
    for _ in range(2):
        bidding.close_due()
        feed.hand_in_due()
        opportunity.keep_quoting()
        take_part()
        _derive()
    actions.track(SYSTEM, ["all"])
    _note_fed()


def _derive() -> None:
    with locks.alone("derive", wait=True):
        derive.catch_up()
        daily.run_due()


@transaction.atomic
def _stop_tracking(since: datetime) -> None:
    """The market stopped when the demo did, so it owed nothing in between. `untrack` can only count from now."""
    watch.look_again_from(OBLIGATIONS, since)
    Tracking.objects.filter(until=None).update(until=since)


def _last_fed() -> datetime:
    return datetime.fromisoformat(Fact.read(FED_AT) or calendar.iso(calendar.BEGINNING))


def _note_fed() -> None:
    Fact.write(FED_AT, calendar.iso(timezone.now()))
