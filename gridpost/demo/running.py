"""Starting the simulated market, and keeping it going."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial

from django.core.management.base import CommandError
from django.db import transaction
from django.utils import timezone

from cmri.reports.sibr import SIBR_TRADE_STATUS
from gridpost.demo import bidding, feed, fleet, incidents, instructions, trades
from gridpost.demo.rows import listings
from oasis.reports.prices import LMP_DAM
from participants.requests import simulated as simulated_requests
from publishing import actions, calendar, derive, gate, locks
from publishing.access.viewers import any_may_submit
from publishing.models import Fact, Submission
from publishing.staging import Terms, submit
from publishing.timeline.models import Tracking
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import watch
from publishing.viewers import SYSTEM
from reference_levels import daily

LOCK = "demo"
SIMULATED, BEGAN, OPENED, FED_AT = "simulated", "demo:began", "demo:opened", "demo:fed-at"
LONGEST_PAUSE = timedelta(seconds=90)
WELCOME = "This market is simulated. No price, schedule or participant in it is real."


def claim() -> None:
    """Mark the database as simulated, unless anything was ever handed in to it."""
    if Fact.read(SIMULATED):
        return
    if Submission.objects.exists() or gate.ledger_for(SYSTEM).exists():
        raise CommandError(
            "This installation holds real data, so the demo will not add simulated data to it. "
            "Set GRIDPOST_HOME to an empty folder, and leave DATABASE_URL unset."
        )
    with transaction.atomic():
        Fact.write(SIMULATED, "true")
        Fact.write(BEGAN, calendar.iso(timezone.now()))


def start(progress: Callable[[str], None] = lambda _: None) -> None:
    """Put the history in place, or catch up with the time since the last run."""
    claim()
    with locks.alone(LOCK, wait=True):
        if Fact.read(OPENED):
            progress("Catching up with the simulated market...")
            _resume()
        else:
            _open(progress)


def keep_going() -> None:
    """Does nothing outside a demo's home."""
    if not Fact.read(OPENED):
        return
    with locks.alone(LOCK) as first:
        if not first:
            return
        if timezone.now() - _last_fed() > LONGEST_PAUSE:
            _resume()
        else:
            feed.hand_in_due()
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
    began = datetime.fromisoformat(Fact.read(BEGAN) or calendar.iso(timezone.now()))
    hours = incidents.flawed_hours(began)
    _stop_tracking(began)
    progress("Simulating the latest days, and deriving totals and default bids...")
    submit(listings.reference_tables(date(began.year - 2, 1, 1)), Terms(submitter=feed.SUBMITTER))
    # Default bids and the shaping factor look back over earlier day-ahead prices.
    feed.hand_in_history(1, lambda report: report is LMP_DAM)
    feed.hand_in_due(1, partial(incidents.without_losses, hours))
    incidents.correct(hours)
    _derive()
    # The worker derives these days' totals once it is up, which halves the wait for the first page.
    progress("Simulating the week before...")
    feed.hand_in_history(1, lambda report: report is not LMP_DAM)
    feed.hand_in_due()
    actions.track(SYSTEM, ["all"])
    due = incidents.bring_a_deadline_forward()
    actions.post_message(SYSTEM, WELCOME)
    incidents.miss(due)
    simulated_requests.add_waiting(fleet.SCS[0], f"demo-{fleet.SCS[0].lower()}", "demo-operator")
    watch.watch()
    _note_fed()
    Fact.write(OPENED, "true")


def _resume() -> None:
    _stop_tracking(_last_fed())
    # Twice, because deadlines come near while a long gap is being filled.
    for _ in range(2):
        feed.hand_in_due()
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
