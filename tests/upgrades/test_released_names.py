"""Each `names-*.txt` has a line for each module of a release: its path, then the names that it defined."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from django.urls import get_resolver

from gridpost.celery import app
from publishing import compat
from tests.live import ROOT

RELEASED = [
    line.split() for file in Path(__file__).parent.glob("names-*.txt") for line in file.read_text().splitlines()
]
TASKS = {
    "gridpost.operations.tasks": ("tick_releases", "tick_work", "forget_callers"),
    "gridpost.tasks": ("run_simulated_market",),
    "participants.ads.tasks": ("run_instructions",),
    "participants.bids.tasks": ("run_bid_timetable", "publish_bids", "forget_old_bids"),
    "participants.requests.tasks": ("pass_deadlines", "raise_hydro_floors"),
    "participants.trades.tasks": ("run_trades",),
    "oasis.tasks": ("follow_upstreams",),
    "publishing.access.tasks": ("forget_expired_credentials",),
    "publishing.intake.tasks": ("empty_inbox",),
    "publishing.tasks": ("release_due", "derive_reports", "derive_live_reports", "merge_blocks", "prepare_timeline"),
    "publishing.timeline.tasks": ("watch_deadlines", "send_alerts", "deliver_webhooks"),
    "reference_levels.tasks": ("calculate_on_schedule",),
}


def test_every_released_name_resolves():
    lost = [f"{path}.{name}" for path, *names in RELEASED for name in names if not hasattr(import_module(path), name)]

    assert lost == [], f"Enter each in publishing/compat.toml: {lost}"


@pytest.mark.parametrize("old", compat.MOVED)
def test_an_old_path_gives_the_same_module(old):
    assert import_module(old) is import_module(compat.MOVED[old])


def test_an_old_path_works_as_a_programs_first_import():
    program = "from oasis.wire import forms; from publishing.specimen import specimen; print(forms.__name__)"
    printed = subprocess.check_output([sys.executable, "-c", f"import django; django.setup(); {program}"], cwd=ROOT)

    assert printed.split() == [b"oasis.wire.columns"]


def test_a_module_that_lost_no_name_is_imported_in_the_ordinary_way():
    assert "__getattr__" in vars(import_module("publishing.declare"))
    assert "__getattr__" not in vars(import_module("publishing.store.codec"))


def test_every_released_route_still_resolves():
    released = set((Path(__file__).parent / "routes-1.2.0.txt").read_text().splitlines())
    assert released - set(routes(get_resolver().url_patterns)) == set()


def routes(patterns, prefix=""):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from routes(pattern.url_patterns, f"{prefix}{pattern.pattern}")
        else:
            yield f"{prefix}{pattern.pattern} {pattern.name}"


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        from publishing.params import MOST_OF_NOTHING  # noqa: F401


def test_every_released_task_is_registered_and_scheduled():
    app.loader.import_default_modules()
    names = {f"{module}.{name}" for module, names in TASKS.items() for name in names}

    assert names <= app.tasks.keys()
    assert names <= app.conf.beat_schedule.keys()
